// A ChildProcess that our loop starts and waits for. Its pipes and its channel are Node's own handles.
import { errorCodes } from '../../bridge/error.js'
import { isWindows } from '../../bridge/platform.js'
import type { Process } from '../../handles/process.js'
import { reasonOf, statusOf } from '../errors.js'
import { placements } from '../placement.js'
import { showInActiveResources } from './active-resources.js'
import { reviewChildren, spawnChild } from './child-exits.js'
import { type NodeCommand, optionsOf, signalToSend } from './command.js'
import { empty, type ProcessHandle, spawnNatively } from './process-handle.js'
import type { StandIn } from './seam.js'
import { expect, nodeBinding, override } from './shape.js'
import type { Owner } from './socket-handle.js'
import { OWNER } from './stream-handles.js'

export { newHandle } from './process-handle.js'

const { constants } = nodeBinding<{ constants?: Record<string, number> }>('process_wrap')
const [DETACHED, HIDE, VERBATIM] = ['Detached', 'WindowsHide', 'WindowsVerbatimArguments'].map(
  (name) => constants?.[`kProcessFlag${name}`] ?? 0,
)
expect(!constants || (DETACHED && HIDE && VERBATIM), 'flags for a child')
showInActiveResources()

/** Later versions of Node pass the options one by one. */
function commandOf(given: unknown[]): NodeCommand {
  if (given.length === 1) return given[0] as NodeCommand
  if (given.length !== 8) throw new TypeError('An unusual command')
  const [file, args, cwd, envPairs, stdio, flags, uid, gid] = given
  const has = (flag: number) => ((flags as number) & flag) !== 0
  const switches = { detached: has(DETACHED), windowsHide: has(HIDE), windowsVerbatimArguments: has(VERBATIM) }
  return { file, args, cwd, envPairs, stdio, uid, gid, ...switches } as NodeCommand
}

function mayHaveOutput({ stdio }: NodeCommand, child: Process): boolean {
  return child.stdio.some((pipe, index) => {
    if (!pipe || index === 0) return false
    // An IPC channel has no socket.
    const socket = Reflect.get(stdio[index].handle!, OWNER) as Owner | undefined
    return !socket?.destroyed && !socket?._readableState.ended
  })
}

export const spawn: StandIn<ProcessHandle> = (nodes, handle, args: unknown[]) => {
  let [command, child]: [NodeCommand, Process] = [undefined!, undefined!]
  try {
    command = commandOf(args)
    const options = optionsOf(command, ({ type }) => ({ nonblocking: isWindows && type === 'overlapped' }))
    child = spawnChild(
      options,
      (code, signal) => handle.onexit(code, typeof signal === 'string' ? signal : ''),
      () => mayHaveOutput(command, child),
    )
  } catch (error) {
    placements.child_process.left('a child', reasonOf(error))
    return spawnNatively(nodes, handle, args)
  }
  const resource = child.exitResource!
  child.stdio.forEach((pipe, index) => pipe?.giveUp(command.stdio[index].handle!))
  Object.assign(child, { standsIn: { name: 'ProcessWrap', owner: handle[OWNER] } })
  handle.pid = child.pid
  override(handle, {
    kill: (signal: number) => (child.closing ? errorCodes.ESRCH : statusOf(() => child.kill(signalToSend(signal)))),
    getAsyncId: () => resource.asyncId(),
    hasRef: () => !child.closing && child.hasRef,
    ref: () => void (child.closing || (child.ref(), reviewChildren())),
    unref: () => void (child.closing || (child.unref(), reviewChildren())),
    close(callback?: () => void) {
      child.close(callback)
      empty(handle)
    },
  })
  placements.child_process.moved('a child')
  return 0
}
