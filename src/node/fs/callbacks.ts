// Our side of node:fs's calls. It is loaded at the first of them.
import { isMainThread } from 'node:worker_threads'
import { readFd } from '../../arguments/files.js'
import { NativePromise } from '../../bridge/promises.js'
import { fsOperations as ops } from '../../fs/operations.js'
import type { AnyFunction } from '../internals/shape.js'
import { placements } from '../placement.js'
import { declineIfNodeIsUsing, noteCall, noteLeftCall, noteLeftFileDone } from './bulk.js'
import { readFile, readFileOrFd, writeFile } from './contents.js'
import { copyTree } from './copy-tree.js'
import { type Transfer, transfers } from './read-write.js'
import { readdirOf } from './readdir.js'
import { callBack, type Callback, Declined, eachOf, type MakeTask, NOT_PLAIN } from './run.js'
import { type Call, LEFT } from './stand-in.js'
import { systemPath, withSystemPaths } from './system-path.js'
import { fdTasks, lexicalRealpath, pathTasks } from './tasks.js'

function callbackOf(args: unknown[]): Callback {
  const callback = args.at(-1)
  if (typeof callback !== 'function' || args.length < 2) throw NOT_PLAIN
  return callback as Callback
}

/** With `passesUndefined`, a success without a result still has a second argument. */
function withCallback(make: MakeTask, passesUndefined = false): Call {
  return (args, nodes) => {
    const [callback, given] = [callbackOf(args), args.slice(0, -1) as never[]]
    const task = make(...given)
    if (task instanceof Declined) return task
    const askNode = () =>
      new NativePromise((resolve, reject) =>
        nodes(...given, (error: Error, result: unknown) => (error ? reject(error) : resolve(result))),
      )
    return callBack(
      task,
      (error, result) =>
        error || (result === undefined && !passesUndefined) ? callback(error) : callback(null, result),
      askNode,
    )
  }
}

function transferring(transfer: Transfer): Call {
  return (args) => {
    const [callback, fd] = [callbackOf(args), readFd(args[0])]
    const task = declineIfNodeIsUsing(fd) ?? transfer(fd, args.slice(1, -1))
    if (task instanceof Declined) return task
    callBack(task, (error, count) => {
      noteCall(fd, false, -1)
      callback(error, count ?? 0, args[1])
    })
    noteCall(fd, false, 1)
    return undefined
  }
}

function onDescriptor(make: MakeTask): Call {
  const start = withCallback(make)
  return (args, nodes, self) => declineIfNodeIsUsing(readFd(args[0])) ?? start(args, nodes, self)
}

/** Node's call, with `onEnd` before its callback. */
function observed(args: unknown[], nodes: AnyFunction, self: unknown, onEnd: (result: unknown) => void): unknown {
  const callback = callbackOf(args)
  function observer(this: unknown, ...results: unknown[]) {
    onEnd(results[1])
    return Reflect.apply(callback, this, results)
  }
  args[args.length - 1] = observer
  return Reflect.apply(nodes, self, args)
}

const leaveOnDescriptor: Call = (args, nodes, self) => {
  if (typeof args.at(-1) !== 'function') return LEFT
  const fd = args[0] as number
  const result = observed(args, nodes, self, () => noteCall(fd, true, -1))
  noteCall(fd, true, 1)
  return result
}

const leaveFile: Call = (args, nodes, self) => {
  const result = observed(args, nodes, self, noteLeftFileDone)
  noteLeftCall(1)
  return result
}

const exists: Call = (args) => {
  const callback = callbackOf(args) as unknown as (exists: boolean) => void
  callBack(ops.access(systemPath(args[0])), (error) => callback(!error))
}

const inWorker =
  (name: string): Call =>
  () => {
    placements.fs.left(name, "Node closes a Worker's files when it ends")
    return LEFT
  }

const writer = (flag: 'w' | 'a') => (file: unknown, data: unknown, options?: unknown) =>
  writeFile(readFileOrFd(file), data, options, flag, false)

const reader = (file: unknown, options?: unknown) => readFile(readFileOrFd(file), options)

const tasks = {
  ...pathTasks,
  native: pathTasks.realpath,
  open: withSystemPaths(ops.open),
  readdir: readdirOf('callback'),
  realpath: lexicalRealpath,
}

const wholeFiles = { appendFile: writer('a'), readFile: reader, writeFile: writer('w') }

const watching = placements.fs.lazily('watch', () => require('./watch.js') as typeof import('./watch.js'))

export const calls: Record<string, Call> = {
  ...eachOf<MakeTask>(tasks, withCallback),
  ...eachOf<MakeTask>(wholeFiles, withCallback, leaveFile),
  ...eachOf<MakeTask>({ ...fdTasks, close: ops.close }, onDescriptor, leaveOnDescriptor),
  ...eachOf<Transfer>(transfers, transferring, leaveOnDescriptor),
  ...eachOf({ cp: withCallback(copyTree, true), exists }, (call) => call),
  ...(isMainThread ? {} : { open: inWorker('open'), close: inWorker('close') }),
  watch: (...args) => watching()?.watch(...args) ?? LEFT,
}
