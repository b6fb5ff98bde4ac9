// The synchronous functions, which run a loop of their own.
import { codedError } from '../../arguments/errors.js'
import { checkBytes, encode } from '../../arguments/bytes.js'
import { errorCodes } from '../../bridge/error.js'
import { Loop } from '../../handles/loop.js'
import { Process, type Stdio } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'
import { errnoOf, statusOf } from '../errors.js'
import { type Command, type Options, readCommand, readLimits, readStdio, splitArguments } from './arguments.js'
import { spawnError } from './child.js'
import { shellOptions, sortExecFileArguments } from './exec.js'

type Output = Buffer | string | null

interface Outcome {
  errno: number
  status: number | null
  signal: string | null
  output: Output[] | null
  pid: number
}

let loop: Loop | undefined

function runToEnd(
  command: Command,
  stdio: Stdio[],
  input: Uint8Array | undefined,
  limits: ReturnType<typeof readLimits>,
) {
  const outcome: Outcome = { errno: 0, status: null, signal: null, output: null, pid: 0 }
  let child: Process
  try {
    child = Process.spawn((loop ??= new Loop()), { ...command, stdio }, (status, signal) => {
      Object.assign(outcome, signal === null ? { status } : { signal: String(signal) })
    })
  } catch (error) {
    return { ...outcome, errno: errnoOf(error) }
  }

  const abort = (errno: number) => {
    outcome.errno ||= errno
    statusOf(() => child.kill(limits.killSignal))
    for (const pipe of child.stdio) pipe?.close()
  }
  let size = 0
  const received = child.stdio.map((pipe, index) => {
    if (!pipe) return null
    if (index === 0) {
      // As in Node, input that the child leaves unread is reported.
      if (input)
        pipe.write(input, (error) => void (error && error.code !== 'ECANCELED' && (outcome.errno ||= error.errno)))
      pipe.shutdown()
      return null
    }
    const chunks: Buffer[] = []
    pipe.readStart((_error, chunk) => {
      if (chunk) chunks.push(chunk)
      size += chunk?.length ?? 0
      if (size > limits.maxBuffer) abort(errorCodes.ENOBUFS)
    })
    return chunks
  })
  if (limits.timeout > 0) new Timer(loop).unref().start(limits.timeout, 0, () => abort(errorCodes.ETIMEDOUT))
  loop.run()
  loop.walk((handle) => handle.close())
  loop.run()
  return { ...outcome, pid: child.pid, output: received.map((chunks) => chunks && Buffer.concat(chunks)) }
}

export function spawnSync(file: unknown, second?: unknown, third?: unknown) {
  const [args, options] = splitArguments(second, third)
  const [command, limits] = [readCommand(file, args, options), readLimits(options)]
  const stdio = readStdio(options.stdio)
  if (!stdio) throw codedError('ERR_IPC_SYNC_FORK', 'IPC cannot be used with synchronous forks')
  const encoding = options.encoding && options.encoding !== 'buffer' ? (options.encoding as BufferEncoding) : undefined
  const input = options.input ? encode(checkBytes(options.input, 'options.stdio[0]'), encoding) : undefined
  if (input) stdio[0] = 'pipe'

  const { errno, status, signal, pid, output: bytes } = runToEnd(command, stdio, input, limits)
  const output = bytes && bytes.map((one): Output => (one && encoding ? one.toString(encoding) : one))
  const failure = errno < 0 ? { error: spawnError(errno, 'spawnSync', command) } : {}
  return { ...failure, status, signal, output, pid, stdout: output?.[1], stderr: output?.[2] }
}

function outputOrThrow(file: unknown, args: unknown[], options: Options): Output | undefined {
  const result = spawnSync(file, args, options)
  if (!options.stdio && result.stderr?.length) process.stderr.write(result.stderr)
  if (!result.error && result.status === 0) return result.stdout
  const line = [(!options.shell && options.argv0) || file, ...args].join(' ')
  throw Object.assign(
    result.error ?? new Error(`Command failed: ${line}${result.stderr?.length ? `\n${result.stderr}` : ''}`),
    result,
  )
}

export function execFileSync(file: unknown, ...rest: unknown[]): Output | undefined {
  const [args, options] = sortExecFileArguments(rest)
  return outputOrThrow(file, args, options)
}

export function execSync(command: unknown, options?: unknown): Output | undefined {
  return outputOrThrow(command, [], shellOptions(command, options))
}
