import { execFile, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import ava from 'ava'
import { Loop } from 'uvium'
import { hasProgram, isEmulated, isLinux, isRoot, isWindows, isWine, openDescriptors } from './platform.mjs'

export { hasProgram, isBlocking } from './platform.mjs'

export const root = fileURLToPath(new URL('../..', import.meta.url))

// There `register` moves only what this names.
if (isWindows) process.env.UVIUM_MODULES ??= 'net,http,dgram,fs,child_process,dns'

export function handlesOf(loop) {
  const handles = []
  loop.walk((handle) => handles.push(handle))
  return handles
}

export const closed = (...handles) => Promise.all(handles.map((handle) => handle[Symbol.asyncDispose]()))

/**
 * Declares a test that fails if it leaves a handle of the default loop, a socket or a file open.
 * `skip` is the reason why it cannot run here, or false: see platform.mjs.
 */
export function test(title, body, { skip = false } = {}) {
  if (skip) return ava.serial.skip(`${title} (${skip})`, body)
  ava.serial(title, async (t) => {
    const before = openDescriptors()
    const cleanups = []
    t.context = { after: (cleanup) => cleanups.unshift(cleanup) }
    try {
      await body(t)
    } finally {
      for (const cleanup of cleanups) await cleanup()
    }
    const left = handlesOf(Loop.default())
    const leaked = left.filter((handle) => !handle.closing).map((handle) => handle.type)
    await closed(...left)
    const leakedDescriptors = openDescriptors().filter((name) => !before.includes(name))
    // Thrown, not asserted, so that ava still fails a test that asserts nothing itself.
    if (leaked.length + leakedDescriptors.length > 0) throw new Error(`Leaked: ${[...leaked, ...leakedDescriptors]}`)
  })
}

/** A detached loop. Closing it after the test throws if a handle is left open. */
export function ownLoop(t) {
  const loop = new Loop()
  t.context.after(() => {
    if (loop.closed) return
    loop.run('nowait')
    loop.close()
  })
  return loop
}

export function closeAll(loop) {
  loop.walk((handle) => handle.close())
  loop.run()
}

export function scratch(t) {
  const folder = mkdtempSync(join(tmpdir(), 'uvium-'))
  t.context.after(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** Resolves with the arguments of the callback that `start` is given. */
export const calledBack = (start) => new Promise((resolve) => start((...args) => resolve(args)))

/** How long a child may take. */
export const PATIENCE = isEmulated || isWine ? 200_000 : 50_000

/** Runs Node with these arguments in the project's root. */
export function runNode(args, { command = process.execPath, ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(command, args, { cwd: root, timeout: PATIENCE, ...options }, (_error, stdout, stderr) =>
      resolve({ code: child.exitCode, signal: child.signalCode, stdout, stderr }),
    )
  })
}

/** Runs a function's source in a new process, as CommonJS. It gets `uvium` and the arguments. */
export function runScript(script, { args = [], flags = [], ...options } = {}) {
  return runNode([...flags, '-e', `(${script})(require('uvium'), ...${JSON.stringify(args)})`], options)
}

/** Like `runScript`, for a script that must succeed. Returns the lines that it printed. */
export async function linesOf(script, options) {
  const { code, signal, stdout, stderr } = await runScript(script, options)
  if (code !== 0) throw new Error(`The script ended with ${signal ?? code}:\n${stdout}${stderr}`)
  return stdout.split('\n').slice(0, -1)
}

/** Options for `runScript` that put the script in a network namespace of its own, with only loopback. */
export const IN_OWN_NETWORK = {
  command: 'unshare',
  flags: ['-rn', 'sh', '-c', 'ip link set lo up multicast on && exec "$0" "$@"', process.execPath],
}

/** Whether an image of this file system can be made, and has a loop device to go on. */
export const canMountImage = (type) => isRoot && hasProgram(`mkfs.${type}`) && spawnSync('losetup', ['-f']).status === 0

/** Some systems let only root make namespaces. */
export const hasNamespaces = isLinux && spawnSync('unshare', ['-rn', 'ip', 'link', 'set', 'lo', 'up']).status === 0
export const withoutNamespaces = !hasNamespaces && "it needs Linux's namespaces"

/** Whether this run is on the POSIX calls instead of Linux's own. */
export const isPortable = process.env.UVIUM_PORTABLE === '1'
