import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { watch } from 'uvium/watch'
import { isLinux, isWindows, isWine, onWine, proc } from './platform.mjs'

export const SOURCES = ['native', 'notify', 'poll']
const PATIENCE_MS = 15_000
const FOLDER = Symbol('folder')

/** Its name stays until the watch is closed, and nothing tells of it. */
export const keepsWatchedFolders = onWine("a folder that is watched, also by Node's fs.watch, cannot be removed")

/** Wine hears of a change in another process, so it may not be queued yet when the call that made it returns. */
export const announced = () => (isWine ? pause(100) : undefined)

/** On Windows a name cannot be replaced or reused in the moment that anyone, such as a watcher, looks at it. */
export function insist(change) {
  for (const limit = Date.now() + (isWindows ? PATIENCE_MS : 0); ;) {
    try {
      return change()
    } catch (error) {
      if (Date.now() >= limit || !['EPERM', 'EBUSY', 'ENOTEMPTY', 'EISDIR'].includes(error.code)) throw error
    }
  }
}

/** The tests write relative paths with slashes. */
export const slashed = (path) => path.replaceAll(sep, '/')

/** Writes files, given by their paths below `root`. A path that ends in a slash is a folder. */
export function fill(root, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(name.endsWith('/') ? join(root, name) : dirname(join(root, name)), { recursive: true })
    if (!name.endsWith('/')) fs.writeFileSync(join(root, name), text)
  }
  return root
}

/** A root is followed, unless it leads nowhere. */
function look(path, isRoot) {
  for (const stat of isRoot ? [fs.statSync, fs.lstatSync] : [fs.lstatSync]) {
    try {
      return stat(path)
    } catch {
      // Nothing is there.
    }
  }
  return undefined
}

function read(path, isRoot) {
  try {
    const stats = look(path, isRoot)
    return { inode: stats.ino, text: stats.isSymbolicLink() ? fs.readlinkSync(path) : fs.readFileSync(path, 'latin1') }
  } catch {
    return undefined
  }
}

function onDisk(path, tree = new Map()) {
  const isRoot = tree.size === 0
  const stats = look(path, isRoot)
  if (stats) tree.set(path, stats.isDirectory() ? FOLDER : read(path, isRoot))
  if (stats?.isDirectory()) for (const name of fs.readdirSync(path)) onDisk(join(path, name), tree)
  return tree
}

/** Applies an event to a map of paths to contents, as a consumer would, and refuses one that cannot be replayed. */
function replay(tree, root, event) {
  const { type, path, oldPath, kind } = event
  const below = (folder) => (kind === 'dir' ? [...tree.keys()].filter((key) => key.startsWith(folder + sep)) : [])
  const shown = JSON.stringify(event)
  assert.equal(tree.has(path), type === 'update' || type === 'delete', shown)
  assert.ok(path === root || tree.get(dirname(path)) === FOLDER, shown)
  if (type !== 'create') assert.equal(tree.get(oldPath ?? path) === FOLDER, kind === 'dir', shown)
  if (type === 'delete') {
    assert.deepEqual(below(path), [], shown)
    tree.delete(path)
  } else if (type === 'rename') {
    for (const old of [oldPath, ...below(oldPath)]) {
      const moved = path + old.slice(oldPath.length)
      // It may have been moved before it could be read where it was announced.
      const wasRead = tree.get(old) === FOLDER || (tree.get(old) && tree.get(old).inode === read(moved)?.inode)
      tree.set(moved, wasRead ? tree.get(old) : read(moved))
      tree.delete(old)
    }
  } else {
    tree.set(path, kind === 'dir' ? FOLDER : read(path, path === root))
  }
}

/** A watcher that is closed after the test, with its events as text such as 'rename a -> b'. */
export async function observe(t, root, options = {}, onEvent = () => {}) {
  const show = (path) => (path === root ? '.' : slashed(path.replace(root + sep, '')))
  const seen = []
  let check = () => {}
  const watcher = await watch(options.paths ?? root, { interval: 5, ...options }, (events) => {
    for (const event of events) {
      seen.push(`${event.type} ${event.oldPath ? `${show(event.oldPath)} -> ` : ''}${show(event.path)}`)
      onEvent(event)
    }
    check()
  })
  t.context.after(() => watcher.close())

  /** Resolves after the batch that makes `holds` true, or gives up. Returns the events since the last call. */
  async function until(holds) {
    await new Promise((resolve) => {
      const timer = setTimeout(resolve, PATIENCE_MS)
      ;(check = () => holds(seen) && resolve(clearTimeout(timer)))()
    })
    check = () => {}
    return seen.splice(0)
  }
  return {
    watcher,
    until,
    through: (last) => until((events) => events.includes(last)),
    async flushed() {
      if (isWine) await announced()
      await watcher.flush()
      return seen.splice(0)
    },
  }
}

/** Like `observe`. `converged` fails unless replaying the events comes to give the tree on disk. */
export async function mirror(t, root, options) {
  const tree = onDisk(root)
  let fault
  const observer = await observe(t, root, options, (event) => {
    try {
      replay(tree, root, event)
    } catch (error) {
      fault ??= error
    }
  })
  async function converged() {
    const disk = onDisk(root)
    const events = await observer.until(() => fault || isDeepStrictEqual(tree, disk))
    if (fault) throw fault
    assert.deepEqual(tree, disk, `after ${events.slice(-40).join(', ')}`)
    t.pass()
    return events
  }
  return { ...observer, converged }
}

/** Checks a property with a fixed seed. `SEED` and `RUNS` try others. */
export function holds(property, runs) {
  const { SEED = 5, RUNS = runs } = process.env
  return fc.assert(property, {
    seed: Number(SEED),
    numRuns: Number(RUNS),
    endOnFailure: true,
    includeErrorInReport: true,
  })
}

/** Makes a change that the disk may refuse, as random ones often are. */
export function attempt(change) {
  try {
    change()
  } catch (error) {
    if (!error.syscall && !error.code?.startsWith('ERR_FS_')) throw error
  }
}

/** Runs a function's source in another process while all threads of this one are stopped, or on Windows this thread. */
export function whileStopped(script, ...args) {
  const send = (signal) => (isWindows ? '' : `process.kill(process.ppid, '${signal}')`)
  const source = `${send('SIGSTOP')}
    try { (${script})(require('fs'), ...${JSON.stringify(args)}) } finally { ${send('SIGCONT')} }`
  assert.equal(spawnSync(process.execPath, ['-e', source], { stdio: 'inherit' }).status, 0)
}

/** The inode numbers that a process has inotify watches on. Only Linux has any. */
export function watchedInodes(pid = 'self') {
  const info = (fd) => read(proc.path(`${pid}/fdinfo/${fd}`))?.text ?? ''
  const descriptors = isLinux ? proc.list(`${pid}/fdinfo`) : []
  const lines = descriptors.flatMap((fd) => [...info(fd).matchAll(/^inotify .* ino:(\w+)/gm)])
  return new Set(lines.map(([, inode]) => parseInt(inode, 16)))
}

/** On Linux, where each folder has a watch of its own, fails unless just the `expected` of these `names` have one. */
export function assertWatched(root, names, expected, pid) {
  const inodes = watchedInodes(pid)
  const isWatched = (name) => inodes.has(fs.statSync(join(root, name)).ino)
  if (isLinux) assert.deepEqual(names.filter(isWatched), expected)
}
