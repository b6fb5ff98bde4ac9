// A ChildProcess that our loop starts and waits for. Its pipes and its channel are Node's own handles.
import { setImmediate } from '../../bridge/at-load.js'
import { errorCodes } from '../../bridge/error.js'
import { Process } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'
import { reasonOf, statusOf } from '../errors.js'
import { placements } from '../placement.js'
import { showInActiveResources } from './active-resources.js'
import { type NodeCommand, optionsOf } from './command.js'
import type { StandIn } from './seam.js'
import { expect, expectMethods, nodeBinding, override } from './shape.js'
import { OWNER } from './stream-handles.js'

interface ProcessHandle {
  [key: symbol]: object
  pid: number
  onexit(code: number, signal: string): void
}

const wrap = nodeBinding<{ Process: { prototype: object }; constants?: { kProcessFlagDetached?: number } }>(
  'process_wrap',
)
const { constants } = wrap
expectMethods(wrap.Process.prototype, 'Process', 'kill ref unref close')
expect(!constants || constants.kProcessFlagDetached, 'flag for a detached child')
showInActiveResources()

/** Later versions of Node pass the options one by one. */
function commandOf(given: unknown[]): NodeCommand {
  if (given.length === 1) return given[0] as NodeCommand
  if (given.length !== 8) throw new TypeError('An unusual command')
  const [file, args, cwd, envPairs, stdio, flags, uid, gid] = given
  const detached = ((flags as number) & constants!.kProcessFlagDetached!) !== 0
  return { file, args, cwd, envPairs, stdio, detached, uid, gid } as NodeCommand
}

/** Node hears of an exit after the output that came before it. So it gets a whole poll for its pipes first. */
function afterNodeHasPolled(callback: () => void): void {
  const inNextTurn = () => {
    const timer = new Timer().start(0, 0, () => {
      timer.close()
      callback()
    })
  }
  setImmediate(() => setImmediate(inNextTurn))
}

/** Node's own would signal process 0, which is the whole group. */
const killNobody = () => errorCodes.ESRCH

/**
 * Node never frees a handle that it has not spawned with, so this lets go of all that one refers to. A spawn made to
 * fail would free it, but libuv 1.52 corrupts its list of handles when such a handle is closed.
 */
function empty(handle: ProcessHandle): void {
  for (const key of Reflect.ownKeys(handle).reverse()) Reflect.deleteProperty(handle, key)
  override(handle, { kill: killNobody })
}

export const spawn: StandIn<ProcessHandle> = (nodes, handle, args: unknown[]) => {
  let [command, child]: [NodeCommand, Process] = [undefined!, undefined!]
  try {
    command = commandOf(args)
    const options = optionsOf(command, ({ type }) => ({ nonblocking: type === 'overlapped' }))
    child = Process.spawn(options, (code, signal) => {
      const { onexit } = handle
      const report = () => onexit.call(handle, code, typeof signal === 'string' ? signal : '')
      if (child.stdio.some(Boolean)) afterNodeHasPolled(report)
      else report()
    })
  } catch (error) {
    placements.child_process.left('a child', reasonOf(error))
    return nodes.apply(handle, args)
  }
  child.stdio.forEach((pipe, index) => pipe && command.stdio[index].handle!.open(pipe.giveUp()))
  Object.assign(child, { standsIn: { name: 'ProcessWrap', owner: handle[OWNER] } })
  handle.pid = child.pid
  override(handle, {
    kill: (signal: number) => (child.closing ? errorCodes.ESRCH : statusOf(() => child.kill(signal))),
    hasRef: () => child.hasRef,
    ref: () => void (child.closing || child.ref()),
    unref: () => void (child.closing || child.unref()),
    close(callback?: () => void) {
      child.close(callback)
      empty(handle)
    },
  })
  placements.child_process.moved('a child')
  return 0
}
