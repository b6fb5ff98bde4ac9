// Our side of node:fs's calls. It is loaded at the first of them.
import { readFd } from '../../arguments/files.js'
import { NativePromise } from '../../bridge/promises.js'
import { fsOperations as ops } from '../../fs/operations.js'
import type { AnyFunction } from '../internals/shape.js'
import { declineOnDescriptor, declineOnPath } from './bulk.js'
import { readFile, readFileOrFd, writeFile } from './contents.js'
import { copyTree } from './copy-tree.js'
import { NO_DESCRIPTORS } from './descriptors.js'
import { FOLLOWS, isNodeUsing, noterOf, putOffForChanges } from './in-flight.js'
import { leavingWithCallback } from './leaving.js'
import { copyOfArguments } from './options.js'
import { type Transfer, transfers } from './read-write.js'
import { readdirOf } from './readdir.js'
import { callBack, type Callback, counted, Declined, eachOf, leaveToNode, type MakeTask, NOT_PLAIN } from './run.js'
import { type Call, LEFT } from './stand-in.js'
import { systemPath, withSystemPaths } from './system-path.js'
import { fdTasks, lexicalRealpath, pathTasks } from './tasks.js'
import { watchCall } from './watch-calls.js'

/** The length of Node's function leaves out what follows a parameter with a default. */
const mostArguments = ({ length }: AnyFunction) => (length > 1 ? length : 3)

function callbackOf(args: unknown[], nodes: AnyFunction): Callback {
  const callback = args.at(-1)
  if (typeof callback !== 'function' || args.length < 2 || args.length > mostArguments(nodes)) throw NOT_PLAIN
  return callback as Callback
}

/** With `passesUndefined`, a success without a result still has a second argument. */
function withCallback(make: MakeTask, passesUndefined = false): Call {
  return (args, nodes) => {
    const [callback, given] = [callbackOf(args, nodes), args.slice(0, -1) as never[]]
    const task = make(...given)
    if (task instanceof Declined) return task
    const kept = typeof task === 'function' ? copyOfArguments(given) : given
    const askNode = () =>
      new NativePromise((resolve, reject) =>
        nodes(...kept, (error: Error, result: unknown) => (error ? reject(error) : resolve(result))),
      )
    return callBack(
      task,
      (error, result) =>
        error || (result === undefined && !passesUndefined) ? callback(error) : callback(null, result),
      askNode,
    )
  }
}

function transferring(transfer: Transfer, name: string): Call {
  const note = noterOf(name)
  return (args, nodes) => {
    const [callback, fd] = [callbackOf(args, nodes), readFd(args[0])]
    // A length needs a position after it.
    if (name === 'read' && args.length === 5) throw NOT_PLAIN
    const task = declineOnDescriptor(fd) ?? transfer(fd, args.slice(1, -1))
    if (task instanceof Declined) return task
    callBack(task, (error, count) => {
      note(fd, -1)
      callback(error, count ?? 0, args[1])
    })
    note(fd, 1)
    return undefined
  }
}

function onDescriptor(make: MakeTask, name: string): Call {
  const [start, note] = [withCallback(make), noterOf(name)]
  return (args, nodes, self) => {
    const [callback, fd] = [callbackOf(args, nodes), readFd(args[0])]
    const noting: Callback = (...results) => (note(fd, -1), callback(...results))
    const declined = declineOnDescriptor(fd) ?? start(args.with(-1, noting), nodes, self)
    if (!declined) note(fd, 1)
    return declined
  }
}

const onPath =
  (start: Call): Call =>
  (args, nodes, self) =>
    declineOnPath() ?? start(args, nodes, self)

function onMainThread(call: Call, name: string): Call {
  const declined = NO_DESCRIPTORS
  return declined ? () => (leaveToNode(name, declined.reason), LEFT) : call
}

function onFile(name: string, make: MakeTask): Call {
  const byPath = counted(name, onPath(withCallback(make)), leavingWithCallback(name))
  const byDescriptor = onMainThread(counted(name, onDescriptor(make, name), leavingWithCallback(name)), name)
  return (args, nodes, self) => (typeof args[0] === 'number' ? byDescriptor : byPath)(args, nodes, self)
}

function throwIfFailed(error: Error | null): void {
  if (error) throw error
}

/** With or without a callback it must take the way of the descriptor's other calls, or it would overtake them. */
const closing: Call = ([fd, callback = throwIfFailed], nodes, self) => close([fd, callback], nodes, self)

const closeOnEitherPool = counted('close', onDescriptor(ops.close, 'close'), leavingWithCallback('close'))

/** With calls on both pools, it waits for ours and then follows Node's. */
const close: Call = (args, nodes, self) => {
  const [fd, callback] = args
  const isOnBoth = typeof fd === 'number' && typeof callback === 'function' && isNodeUsing(fd)
  if (isOnBoth && putOffForChanges(fd, () => Reflect.apply(nodes, self, args)))
    return leaveToNode('close', FOLLOWS.reason)
  return closeOnEitherPool(args, nodes, self)
}

const exists: Call = (args, nodes) => {
  const callback = callbackOf(args, nodes) as unknown as (exists: boolean) => void
  callBack(ops.access(systemPath(args[0])), (error) => callback(!error))
}

const writer = (flag: 'w' | 'a') => (file: unknown, data: unknown, options?: unknown) =>
  writeFile(readFileOrFd(file), data, options, flag, false)

/** With a descriptor, Node takes a failed read, such as EAGAIN, for the end, and gives what came before it. */
const PARTIAL = new Declined('Node gives what a descriptor had before a failed read')

const reader = (file: unknown, options?: unknown) =>
  typeof file === 'number' ? PARTIAL : readFile(systemPath(file), options)

const tasks = {
  ...pathTasks,
  native: pathTasks.realpath,
  readdir: readdirOf('callback'),
  realpath: lexicalRealpath,
}

const descriptorCalls = {
  ...eachOf<MakeTask>(fdTasks, onDescriptor, leavingWithCallback),
  ...eachOf<Transfer>(transfers, transferring, leavingWithCallback),
  close: closing,
  open: counted('open', onPath(withCallback(withSystemPaths(ops.open))), leavingWithCallback('open')),
}

export const calls: Record<string, Call> = {
  ...eachOf<MakeTask>(tasks, (make) => onPath(withCallback(make)), leavingWithCallback),
  appendFile: onFile('appendFile', writer('a')),
  readFile: onFile('readFile', reader),
  writeFile: onFile('writeFile', writer('w')),
  ...Object.fromEntries(Object.entries(descriptorCalls).map(([name, call]) => [name, onMainThread(call, name)])),
  ...eachOf({ cp: withCallback(copyTree, true), exists }, onPath, leavingWithCallback),
  watch: watchCall('watch'),
}
