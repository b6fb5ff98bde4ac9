import { Check, fs, os, Timer } from 'uvium'
import { streamPair } from '../support/sockets.mjs'
import { closeAll, linesOf, ownLoop, test } from '../support/test.mjs'

test('dump lists what keeps the loop alive, and where it was made once that is tracked', (t) => {
  const loop = ownLoop(t)
  const [writer] = streamPair(loop)
  writer.write(Buffer.alloc(8_000_000))
  new Timer(loop)
  new Check(loop).unref().start(() => {})
  loop.configure({ trackOrigins: true })
  const timer = (function theCulprit() {
    fs.on(loop).stat('/', () => {})
    return new Timer(loop).start(60_000, 0, () => {})
  })()
  const dump = loop.dump()
  t.deepEqual(
    dump.map(({ kind, type }) => `${type} ${kind}`),
    ['write request', 'stat request', 'timer handle'],
  )
  t.deepEqual([dump[0].handle, dump[0].origin, dump[2].handle], [writer, undefined, timer])
  for (const { origin } of dump.slice(1)) t.regex(origin, /^\s*at theCulprit/)
  closeAll(loop)
  t.deepEqual(loop.dump(), [])
})

test("a callback's time goes to its phase, once that is measured", (t) => {
  const loop = ownLoop(t)
  const check = new Check(loop).start(() => os.sleep(10))
  loop.run('nowait')
  t.is(loop.metrics().phaseTimes.check, 0)
  loop.configure({ metricsPhaseTime: true })
  loop.run('nowait')
  t.true(loop.metrics().phaseTimes.check >= 9)
  check.close()
})

test('a slow callback is reported by name, until that is turned off', (t) => {
  const [loop, reports] = [ownLoop(t), []]
  loop.configure({ slowCallback: { threshold: 5, report: (slow) => reports.push(slow) } })
  const check = new Check(loop).start(function dawdle() {
    os.sleep(10)
  })
  loop.run('nowait')
  for (const slowCallback of [{ threshold: 60_000, report: () => t.fail() }, null]) {
    loop.configure({ slowCallback })
    loop.run('nowait')
  }
  t.is(reports.length, 1)
  t.like(reports[0], { name: 'dawdle', type: 'check', handle: check })
  t.throws(() => loop.configure({ slowCallback: { threshold: NaN } }), { message: /threshold/ })
  check.close()
})

test('by default the report is a warning, with the origin under UVIUM_DEBUG', async (t) => {
  const script = ({ Loop, os, Timer }) => {
    process.on('warning', ({ name, message, detail }) =>
      console.log(name, message.split(' for ')[0], /eval/.test(detail)),
    )
    Loop.default().configure({ slowCallback: { threshold: 5 } })
    new Timer().start(0, 0, () => os.sleep(10))
  }
  const lines = await linesOf(script, { env: { ...process.env, UVIUM_DEBUG: '1' } })
  t.deepEqual(lines, ['SlowCallbackWarning The timer callback (anonymous) blocked the loop true'])
})
