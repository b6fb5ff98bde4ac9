import { resolve } from 'node:path'
import { type OpenFlags, type Path, readPath } from '../../arguments/files.js'
import { original } from '../builtins.js'
import { dropIn, lazily, whereNodeHas } from '../drop-in.js'
import { readFile, writeFile } from './contents.js'
import { cp } from './cp.js'
import { onMainThread, open } from './descriptors.js'
import { opendir } from './dir.js'
import { FileHandle } from './file-handle.js'
import { readOptions } from './options.js'
import { eachOf, run, type Task, withPromise } from './run.js'
import { mkstemp, pathTasks, readdirOf } from './tasks.js'

const nodePromises = original('fs/promises')

/** Ours or Node's. */
type Handle = Pick<FileHandle, 'readFile' | 'writeFile'>

const isHandle = (file: unknown): file is Handle => typeof (file as Handle | undefined)?.readFile === 'function'

/** The promise forms take no descriptor. */
const notFd = (path: unknown) => (typeof path === 'number' ? readPath(path) : (path as Path))

const writer =
  (flag: 'w' | 'a') =>
  (file: unknown, data: unknown, options?: unknown): Task<void> =>
    isHandle(file) ? () => file.writeFile(data, options) : writeFile(notFd(file), data, options, flag, true)

const tasks = {
  ...pathTasks,
  appendFile: writer('a'),
  cp,
  open: (path: Path, flags?: OpenFlags, mode?: number) => open(path, flags, mode, (fd) => new FileHandle(fd)),
  readdir: readdirOf(26),
  readFile: (file: unknown, options?: unknown) =>
    isHandle(file) ? () => file.readFile(options) : readFile(notFd(file), options),
  writeFile: writer('w'),

  ...whereNodeHas(nodePromises, {
    mkdtempDisposable(prefix: Path, options?: unknown) {
      const [making, cwd] = [pathTasks.mkdtemp(prefix, readOptions(options)), process.cwd()]
      return async () => {
        const path = await run(making)
        const remove = () => run(pathTasks.rm(resolve(cwd, `${path}`), { recursive: true, force: true }))
        return { __proto__: null, path, remove, [Symbol.asyncDispose]: remove }
      }
    },
    ...onMainThread({
      opendir,
      mkstemp(prefix: Path, options?: unknown) {
        const making = mkstemp(prefix, options)
        return () => run(making).then(({ path, fd }) => ({ __proto__: null, path, handle: new FileHandle(fd) }))
      },
    }),
  }),
}

export = lazily(dropIn(nodePromises, eachOf(tasks, withPromise)), {
  watch: () => (require('./watch.js') as typeof import('./watch.js')).changes,
})
