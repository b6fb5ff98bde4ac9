import { promisify } from 'node:util'
import { type OpenFlags, type Path, readFd } from '../../arguments/files.js'
import { fsOperations as ops } from '../../fs/operations.js'
import { checkFunction } from '../../arguments/validate.js'
import { original } from '../builtins.js'
import { dropIn, inheritSymbols, lazily, named, whereNodeHas } from '../drop-in.js'
import { factoryOf } from '../legacy-class.js'
import { readFile, writeFile } from './contents.js'
import { cp } from './cp.js'
import * as descriptors from './descriptors.js'
import { opendir } from './dir.js'
import * as transfers from './read-write.js'
import { callBack, type Callback, eachOf, takeCallback, withCallback } from './run.js'
import { fdTasks, lexicalRealpath, mkstemp, pathTasks } from './tasks.js'

const nodeFs = original('fs')

const streams = () => require('./streams.js') as typeof import('./streams.js')
const fileWatching = () => require('./watch-file.js') as typeof import('./watch-file.js')

function transfer(name: keyof typeof transfers) {
  const operation = (...args: unknown[]): void => {
    const callback = takeCallback(args)
    const { task, buffer } = transfers[name](readFd(args[0]), args.slice(1))
    checkFunction(callback, 'cb')
    callBack(task, (error, count) => callback!(error, count ?? 0, buffer))
  }
  // Node's symbol tells `util.promisify` the names of the two results.
  return inheritSymbols(named(name, operation), nodeFs[name])
}

function close(fd: number, callback: Callback = throwIfFailed): void {
  const closing = descriptors.close(fd)
  checkFunction(callback, 'cb')
  callBack(closing, (error) => callback(error))
}

function throwIfFailed(error: Error | null): void {
  if (error) throw error
}

function exists(path: Path, callback: (exists: boolean) => void): void {
  checkFunction(callback, 'cb')
  let check
  try {
    check = ops.access(path)
  } catch {
    return callback(false)
  }
  callBack(check, (error) => callback(!error))
}
Object.defineProperty(exists, promisify.custom, { value: (path: Path) => new Promise((done) => exists(path, done)) })

const tasks = {
  ...pathTasks,
  ...fdTasks,
  ...descriptors.onMainThread({ opendir, ...whereNodeHas(nodeFs, { mkstemp }) }),
  appendFile: (file: Path, data: unknown, options?: unknown) => writeFile(file, data, options, 'a'),
  cp,
  open: (path: Path, flags?: OpenFlags, mode?: number) => descriptors.open(path, flags, mode),
  readFile,
  writeFile: (file: Path, data: unknown, options?: unknown) => writeFile(file, data, options, 'w'),
}

const fs = dropIn(nodeFs, {
  ...eachOf(tasks, withCallback),
  close,
  exists,
  read: transfer('read'),
  readv: transfer('readv'),
  realpath: Object.assign(withCallback('realpath', lexicalRealpath), {
    native: withCallback('native', pathTasks.realpath),
  }),
  write: transfer('write'),
  writev: transfer('writev'),
  createReadStream: factoryOf(() => streams().ReadStream),
  createWriteStream: factoryOf(() => streams().WriteStream),
})

export = lazily(fs, {
  watch: () => (require('./watch.js') as typeof import('./watch.js')).watch,
  watchFile: () => fileWatching().watchFile,
  unwatchFile: () => fileWatching().unwatchFile,
  promises: () => require('./promises.js'),
  ReadStream: () => streams().ReadStream,
  WriteStream: () => streams().WriteStream,
  FileReadStream: () => streams().ReadStream,
  FileWriteStream: () => streams().WriteStream,
})
