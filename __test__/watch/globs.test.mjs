// @parcel/watcher reads its globs with picomatch, so the drop-in is compared with that.
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import fc from 'fast-check'
import picomatch from 'picomatch'
import parcel from 'uvium/parcel-watcher'
import { scratch, test } from '../support/test.mjs'
import { fill, holds, slashed } from '../support/watching.mjs'

const NAMES = ['a', 'b', '.a', 'ab', 'a.js', '[ab]', 'é']
const WILD =
  '* [ab] [!a] [^a] [a-c] [[:alpha:]] {a,é} {,.a} {a,b/a} {*.js,b} {a..c} (a|b) @(a|b) +(a|b) ?(a) !(a) !(*.js)'.split(
    ' ',
  )
const wild = fc.constantFrom(...WILD)
const part = fc.oneof(
  wild,
  fc.constant('**'),
  fc.tuple(fc.constantFrom('a', '.', '?', ''), wild, fc.constantFrom('', '.js', 'b')).map((parts) => parts.join('')),
)
const glob = fc
  .tuple(fc.constantFrom('', '', '', './', '!', 'a/'), fc.array(part, { minLength: 1, maxLength: 3 }))
  .map(([head, parts]) => head + parts.join('/'))

/** Returns a function that lists what `ignore` lets through. */
async function tree(t) {
  const [root, snapshot] = [scratch(t), join(scratch(t), 'snapshot')]
  await parcel.writeSnapshot(root, snapshot)
  fill(
    root,
    Object.fromEntries(
      NAMES.flatMap((one) => NAMES.flatMap((two) => ['a', 'b.js'].map((three) => [join(one, two, three), '']))),
    ),
  )
  const shown = async (ignore) => {
    // What was left out of a snapshot is new to a reader without the pattern.
    await parcel.writeSnapshot(root, snapshot, { ignore })
    const hidden = new Set((await parcel.getEventsSince(root, snapshot)).map(({ path }) => path))
    return all.filter((path) => !hidden.has(join(root, path)))
  }
  const all = fs.readdirSync(root, { recursive: true }).map(slashed).sort()
  return { all, shown }
}

test('random globs leave out what picomatch matches', async (t) => {
  const { all, shown } = await tree(t)
  const agrees = async (globs) => {
    const expressions = globs.map((one) => picomatch.makeRe(one, { dot: true }))
    const isShown = (path) => path === '.' || (!expressions.some((one) => one.test(path)) && isShown(dirname(path)))
    t.deepEqual(await shown(globs), all.filter(isShown), `${globs}`)
  }
  await agrees(['**.js'])
  await agrees(['a/**/', '**/b/**/'])
  await holds(fc.asyncProperty(fc.array(glob, { minLength: 1, maxLength: 2 }), agrees), 200)
})

test('expressions mean what they do in JavaScript, and one that is too deep is an error', async (t) => {
  const { all, shown } = await tree(t)
  t.deepEqual(
    await shown([/^(\w+)\/\1(?!\.)/]),
    all.filter((path) => !/^(a\/a|b\/b|a\/ab|ab\/ab)(\/|$)/.test(path)),
  )
  await t.throwsAsync(shown([new RegExp(`${'(?:'.repeat(5000)}a${')'.repeat(5000)}`)]), { code: 'EINVAL' })
})

test('a bracket that is never closed and an escaped character stand for themselves', async (t) => {
  const [root, snapshot] = [scratch(t), join(scratch(t), 'snapshot')]
  await parcel.writeSnapshot(root, snapshot)
  fill(root, { '(a.js': '', 'a.js': '', '{b.js': '', 'b.js': '', '😀.js': '' })
  const ignore = ['({a,c}.*', '{[bc].*', '\\😀.*']
  const events = await parcel.getEventsSince(root, snapshot, { ignore })
  t.deepEqual(
    events.map(({ path }) => path),
    ['a.js', 'b.js'].map((name) => join(root, name)),
  )
})
