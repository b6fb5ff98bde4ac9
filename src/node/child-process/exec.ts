import type { ChildProcess } from 'node:child_process'
import type { Readable } from 'node:stream'
import { promisify } from 'node:util'
import { codedError } from '../../arguments/errors.js'
import { errName } from '../../bridge/error.js'
import { Timer } from '../../handles/timer.js'
import { checkFunction, checkObject, readText } from '../../arguments/validate.js'
import { NODE_MAJOR } from '../builtins.js'
import { named } from '../drop-in.js'
import { type Options, readLimits } from './arguments.js'
import { spawn } from './spawn.js'

type Output = string | Buffer
type Callback = (error: Error | null, stdout: Output, stderr: Output) => void

/** Each of the three after `file` may be left out. */
export function sortExecFileArguments(rest: unknown[]): [unknown[], Options, Callback | undefined] {
  const args = rest[0] == null || Array.isArray(rest[0]) ? ((rest.shift() as unknown[]) ?? []) : []
  const options = typeof rest[0] === 'function' ? {} : (rest.shift() ?? {})
  checkObject(options, 'options')
  if (rest[0] != null) checkFunction(rest[0], 'callback')
  return [args, Object.assign(Object.create(null), options), (rest[0] as Callback) ?? undefined]
}

export function shellOptions(command: unknown, options: unknown): Options {
  readText(command, 'command')
  const given: Options = Object.assign(Object.create(null), options)
  return { ...given, shell: typeof given.shell === 'string' && given.shell !== '' ? given.shell : true }
}

/** Keeps up to `limit` bytes of a stream, and returns a function that gives them. */
function collect(stream: Readable | null, encoding: BufferEncoding | null, limit: number, onOverflow: () => void) {
  const chunks: Output[] = []
  let size = 0
  if (encoding) stream?.setEncoding(encoding)
  stream?.on('data', (chunk: Output) => {
    const room = Math.max(limit - size, 0)
    size += Buffer.byteLength(chunk, stream.readableEncoding ?? undefined)
    chunks.push(size <= limit ? chunk : typeof chunk === 'string' ? chunk.slice(0, room) : chunk.subarray(0, room))
    if (size > limit) onOverflow()
  })
  return (): Output => (encoding || stream?.readableEncoding ? chunks.join('') : Buffer.concat(chunks as Buffer[]))
}

export function execFile(file: unknown, ...rest: unknown[]): ChildProcess {
  const [args, options, callback] = sortExecFileArguments(rest)
  const { timeout, maxBuffer, killSignal } = readLimits(options)
  const { cwd, env, gid, uid, shell, signal, argv0 } = options
  const child = spawn(file, args, { cwd, env, gid, uid, shell, signal, argv0, killSignal })
  const wanted = 'encoding' in options ? options.encoding : 'utf8'
  const encoding = typeof wanted === 'string' && Buffer.isEncoding(wanted) ? wanted : null

  let failure: Error | undefined
  let isOver = false
  const stop = (cause?: Error) => {
    failure ??= cause
    child.stdout?.destroy()
    child.stderr?.destroy()
  }
  const kill = (cause?: Error) => {
    stop(cause)
    return child.kill(killSignal)
  }
  const outputs = (['stdout', 'stderr'] as const).map((name) => {
    const overflow = () =>
      codedError('ERR_CHILD_PROCESS_STDIO_MAXBUFFER', `${name} maxBuffer length exceeded`, RangeError)
    return collect(child[name], encoding, maxBuffer, () => kill(overflow()))
  })
  const timer =
    timeout > 0 ? new Timer().start(timeout, 0, () => Object.assign(child, { timedOut: kill() })) : undefined

  const finish = (code?: number | null, signal?: string | null) => {
    if (isOver) return
    isOver = true
    timer?.close()
    const [stdout, stderr] = outputs.map((output) => output())
    if (!failure && code === 0 && signal === null) return callback?.(null, stdout, stderr)
    const cmd = [file, ...args].join(' ')
    const details = { code: code! < 0 ? errName(code!) : code, killed: child.killed, signal }
    failure ??= Object.assign(new Error(`Command failed: ${cmd}\n${stderr}`), details)
    const { timedOut } = child as { timedOut?: boolean }
    callback?.(Object.assign(failure, { cmd }, NODE_MAJOR >= 26 && { timedOut }), stdout, stderr)
  }
  return child.on('close', finish).on('error', (error) => {
    stop(error)
    finish()
  })
}

export function exec(command: unknown, second?: unknown, third?: unknown): ChildProcess {
  const [options, callback] = typeof second === 'function' ? [undefined, second] : [second, third]
  return execFile(command, shellOptions(command, options), callback)
}

for (const run of [exec, execFile] as ((...args: unknown[]) => ChildProcess)[]) {
  const promised = (...args: unknown[]) => {
    let settle: Callback
    const promise = new Promise((resolve, reject) => {
      settle = (error, stdout, stderr) =>
        error ? reject(Object.assign(error, { stdout, stderr })) : resolve({ stdout, stderr })
    })
    return Object.assign(promise, { child: run(...args, settle!) })
  }
  Object.defineProperty(run, promisify.custom, { value: named(run.name, promised) })
}
