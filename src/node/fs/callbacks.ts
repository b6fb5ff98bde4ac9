// Our side of node:fs's calls. It is loaded at the first of them.
import { isMainThread } from 'node:worker_threads'
import { type Path, readFd } from '../../arguments/files.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { placements } from '../placement.js'
import { readFile, readFileOrFd, writeFile } from './contents.js'
import { type Transfer, transfers } from './read-write.js'
import { readdirOf } from './readdir.js'
import { callBack, type Callback, eachOf, type MakeTask, NOT_PLAIN } from './run.js'
import { type Call, LEFT } from './stand-in.js'
import { fdTasks, lexicalRealpath, pathTasks } from './tasks.js'

function callbackOf(args: unknown[]): Callback {
  const callback = args.at(-1)
  if (typeof callback !== 'function' || args.length < 2) throw NOT_PLAIN
  return callback as Callback
}

function withCallback(make: MakeTask): Call {
  return (args, nodes) => {
    const [callback, given] = [callbackOf(args), args.slice(0, -1) as never[]]
    const askNode = () =>
      new Promise((resolve, reject) =>
        nodes(...given, (error: Error, result: unknown) => (error ? reject(error) : resolve(result))),
      )
    callBack(
      make(...given),
      (error, result) => (error || result === undefined ? callback(error) : callback(null, result)),
      askNode,
    )
  }
}

function transferring(transfer: Transfer): Call {
  return (args) => {
    const callback = callbackOf(args)
    callBack(transfer(readFd(args[0]), args.slice(1, -1)), (error, count) => callback(error, count ?? 0, args[1]))
  }
}

const exists: Call = (args) => {
  const callback = callbackOf(args) as unknown as (exists: boolean) => void
  callBack(ops.access(args[0] as Path), (error) => callback(!error))
}

const inWorker =
  (name: string): Call =>
  () => {
    placements.fs.left(name, "Node closes a Worker's files when it ends")
    return LEFT
  }

const writer = (flag: 'w' | 'a') => (file: unknown, data: unknown, options?: unknown) =>
  writeFile(readFileOrFd(file), data, options, flag)

const tasks = {
  ...pathTasks,
  ...fdTasks,
  appendFile: writer('a'),
  close: ops.close,
  native: pathTasks.realpath,
  open: ops.open,
  readdir: readdirOf('callback'),
  readFile: (file: unknown, options?: unknown) => readFile(readFileOrFd(file), options),
  realpath: lexicalRealpath,
  writeFile: writer('w'),
}

export const calls: Record<string, Call> = {
  ...eachOf<MakeTask>(tasks, withCallback),
  ...eachOf<Transfer>(transfers, transferring),
  ...eachOf({ exists }, (call) => call),
  ...(isMainThread ? {} : { open: inWorker('open'), close: inWorker('close') }),
  watch: (...args) => (require('./watch.js') as typeof import('./watch.js')).watch(...args),
}
