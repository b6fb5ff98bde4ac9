// The replay property, for changes on the way to a root. With 'mounts' it must run in a mount namespace of its own.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { attempt, fill, holds, mirror } from '../../support/watching.mjs'

const [scratch, source, mode] = process.argv.slice(2)
const t = { context: { after() {} }, pass() {} }

const ROOTS = ['entry/app', 'entry/app/file', 'one/app', 'one/app/file', 'shortcut', 'current/app/sub']
const TARGETS = {
  entry: ['current', 'one', 'two/../one', 'nowhere'],
  current: ['one', 'two', 'entry', './two/'],
  shortcut: ['entry/app/file', 'current/app', 'two/app/file'],
}
const FOLDERS = ['one', 'two', 'one/app', 'two/app', 'one/app/sub']
const FILES = ['one/app/file', 'two/app/file', 'one/app/sub/deep', 'entry/app/file', 'current/app/new']

let serial = 0
const text = () => `v${serial++}`
const app = () => ({ 'app/file': text(), 'app/sub/deep': text() })
const pick = (list, index) => list[index % list.length]
const run = (...command) => spawnSync(command[0], command.slice(1))

/** Each takes two numbers, and makes its choices by them. */
const CHANGES = {
  write: (one) => fs.writeFileSync(pick(FILES, one), text()),
  retarget(one, other) {
    const link = pick(Object.keys(TARGETS), one)
    fs.symlinkSync(pick(TARGETS[link], other), 'next')
    fs.renameSync('next', link)
  },
  unlink: (one) => fs.unlinkSync(pick(Object.keys(TARGETS), one)),
  moveAway: (one) => fs.renameSync(pick(FOLDERS, one), text()),
  remove: (one) => fs.rmSync(pick(FOLDERS, one), { recursive: true }),
  refill: (one) => fill(pick(['one', 'two'], one), app()),
  swap: () => ['one spare', 'two one', 'spare two'].forEach((step) => fs.renameSync(...step.split(' '))),
}
const MOUNTS = {
  bindFolder: (one, other) => run('mount', '--bind', pick(['host', 'host/app'], one), pick(FOLDERS, other)),
  bindFile: (one) => run('mount', '--bind', 'alone', pick(FILES, one)),
  writeFromOutside: () => fs.writeFileSync('alone', text()),
  mountEmpty: (one) => run('mount', '-t', 'tmpfs', 'none', pick(FOLDERS, one)),
  unmount: (one) => run('umount', '--lazy', pick([...FOLDERS, ...FILES], one)),
}
const changes = mode === 'mounts' ? { ...CHANGES, ...MOUNTS } : CHANGES
const change = fc.tuple(fc.constantFrom(...Object.keys(changes), 'retarget', 'write'), fc.nat(59), fc.nat(59))
const bursts = fc.array(fc.array(change, { minLength: 1, maxLength: 3 }), { minLength: 3, maxLength: 10 })

let checks = 0
const property = fc.asyncProperty(fc.constantFrom(...ROOTS), bursts, async (root, plan) => {
  process.chdir(fill(join(scratch, text()), { alone: text() }))
  for (const folder of ['one', 'two', 'host']) fill(folder, app())
  for (const [link, [target]] of Object.entries(TARGETS)) fs.symlinkSync(target, link)
  if (mode === 'mounts' && plan.length % 2) MOUNTS.bindFile(0)
  // Only a poll may need its interval.
  const interval = source === 'poll' ? 5 : 60_000
  const { converged, watcher } = await mirror(t, join(process.cwd(), root), { source, interval })
  for (const burst of plan) {
    for (const [kind, ...choices] of burst) attempt(() => changes[kind](...choices))
    await converged()
    // The mirror reads when it is told, so it can be ahead of the watcher, and the next burst may undo this one.
    await watcher.flush().then(converged)
    checks++
  }
  await watcher.close()
})
await holds(property, 40)
console.log(checks)
