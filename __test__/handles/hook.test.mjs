import { Check, Idle, Prepare } from 'uvium'
import { closeAll, ownLoop, test } from '../support/test.mjs'

for (const Hook of [Idle, Prepare, Check]) {
  test(`${Hook.name}: the last started runs first, once per iteration, and keeps its first callback`, (t) => {
    const loop = ownLoop(t)
    const order = []
    new Hook(loop).start(() => order.push('a')).start(() => order.push('ignored'))
    new Hook(loop).start(() => order.push('b'))
    loop.run('nowait')
    loop.run('nowait')
    t.deepEqual(order, ['b', 'a', 'b', 'a'])
    closeAll(loop)
  })

  test(`${Hook.name}: one that is restarted within its phase waits for the next iteration`, (t) => {
    const loop = ownLoop(t)
    const order = []
    const victim = new Hook(loop).start(() => order.push('old'))
    const restarter = new Hook(loop).start(() => restarter.stop() && victim.stop().start(() => order.push('new')))
    loop.run('nowait')
    t.deepEqual(order, [])
    loop.run('nowait')
    t.deepEqual(order, ['new'])
    closeAll(loop)
  })
}

test('an idle handle on the attached loop leaves Node its turns', async (t) => {
  let spins = 0
  const idle = new Idle().start(() => spins++)
  await new Promise((resolve) => setTimeout(resolve, 1))
  for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate)
  t.true(spins >= 2)
  idle.close()
})
