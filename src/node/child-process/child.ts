import { channel, tracingChannel } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { errName, errorCodes } from '../../bridge/error.js'
import { abortError } from '../../requests/operation.js'
import { Pipe, socketpair } from '../../handles/pipe.js'
import { Process, type Stdio } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'
import { onAbort } from '../abort.js'
import { original } from '../builtins.js'
import { handleOf } from '../descriptor.js'
import { errnoError, errnoOf, statusOf } from '../errors.js'
import type { Socket } from '../net/socket.js'
import { type Command, toSignalNumber } from './arguments.js'

const children = channel('child_process')
const spawnTrace = tracingChannel('child_process.spawn')
/** Node reports these as an 'error' event, and throws the others. */
const REPORTED_LATER = ['EACCES', 'EAGAIN', 'EMFILE', 'ENFILE', 'ENOENT']

/** Loaded late: a child without pipes needs no sockets. */
const socketOn = (handle: Pipe, readable: boolean): Socket =>
  new (require('../net/socket.js') as typeof import('../net/socket.js')).Socket({ handle, readable })

/** A child that never started still has streams, which end at once. */
function endedPipe(): Pipe {
  const [ours, theirs] = socketpair().map((fd) => new Pipe().open(fd))
  theirs.close()
  return ours
}

export function spawnError(errno: number, syscall: string, { file, args }: Command): Error {
  return Object.assign(errnoError(errno, `${syscall} ${file}`), { path: file, spawnargs: args })
}

/** A `ChildProcess` that uvium has started. */
export class ChildProcess extends EventEmitter {
  pid: number | undefined
  exitCode: number | null = null
  signalCode: string | null = null
  killed = false
  timedOut = false
  connected = false
  readonly spawnfile: string
  readonly spawnargs: string[]
  readonly stdio: (Socket | null)[]
  stdin: Socket | null
  stdout: Socket | null
  stderr: Socket | null
  #process: Process | undefined
  /** The exit, and each stream that the child writes to. */
  #endsAwaited = 1

  constructor(command: Command, stdio: Stdio[]) {
    super()
    this.spawnfile = command.file
    this.spawnargs = [command.argv0 ?? command.file, ...command.args]
    if (children.hasSubscribers) children.publish({ process: this })
    this.stdio = this.#start(command, stdio).map((pipe, index) => {
      const socket = pipe && socketOn(pipe, index > 0)
      if (socket && index > 0 && this.#process) {
        this.#endsAwaited++
        socket.on('close', () => this.#noteEnd())
      }
      return socket
    })
    ;[this.stdin, this.stdout, this.stderr] = this.stdio
  }

  #start(command: Command, stdio: Stdio[]): readonly (Pipe | null)[] {
    if (spawnTrace.start.hasSubscribers) {
      spawnTrace.start.publish({ process: this, options: { ...command, args: this.spawnargs, stdio } })
    }
    try {
      this.#process = Process.spawn({ ...command, stdio }, (status, signal) => this.#onExit(status, signal))
    } catch (thrown) {
      const errno = errnoOf(thrown)
      if (spawnTrace.error.hasSubscribers)
        spawnTrace.error.publish({ process: this, error: errnoError(errno, 'spawn') })
      if (!REPORTED_LATER.includes(errName(errno))) throw errnoError(errno, 'spawn')
      process.nextTick(() => this.#finish(errno, null, spawnError(errno, 'spawn', command)))
      const lacksDescriptors = errno === errorCodes.EMFILE || errno === errorCodes.ENFILE
      return stdio.map((entry) => (entry === 'pipe' && !lacksDescriptors ? endedPipe() : null))
    }
    this.pid = this.#process.pid
    if (spawnTrace.end.hasSubscribers) spawnTrace.end.publish({ process: this })
    process.nextTick(() => this.emit('spawn'))
    return this.#process.stdio
  }

  #onExit(status: number, signal: string | number | null): void {
    this.#process!.close()
    this.#process = undefined
    this.#finish(signal === null ? status : null, signal === null ? null : String(signal))
  }

  #finish(exitCode: number | null, signalCode: string | null, failure?: Error): void {
    this.exitCode = exitCode
    this.signalCode = signalCode
    this.stdin?.destroy()
    if (failure) this.emit('error', failure)
    else this.emit('exit', exitCode, signalCode)
    // Output that nobody reads would keep 'close' from coming.
    process.nextTick(() => this.stdio.forEach((socket) => socket?.readable && !lent.has(socket) && socket.resume()))
    this.#noteEnd()
  }

  #noteEnd(): void {
    if (--this.#endsAwaited === 0) this.emit('close', this.exitCode, this.signalCode)
  }

  /** @internal Kills the child after a time, or when a signal aborts. */
  limit(timeout: number, signal: AbortSignal | undefined, killSignal: number): void {
    if (!this.#process) return
    if (timeout > 0) {
      const timer = new Timer().start(timeout, 0, () => (this.timedOut = this.kill(killSignal)))
      this.once('exit', () => timer.close())
    }
    if (signal) onAbort(signal, this, 'exit', () => this.kill(killSignal) && this.emit('error', abortError(signal)))
  }

  kill(signal: unknown = 'SIGTERM'): boolean {
    const signum = signal === 0 ? 0 : toSignalNumber(signal)
    const status = this.#process ? statusOf(() => this.#process!.kill(signum)) : errorCodes.ESRCH
    if (status === 0) this.killed = true
    else if (status !== errorCodes.ESRCH) this.emit('error', errnoError(status, 'kill'))
    return status === 0
  }

  ref(): void {
    this.#process?.ref()
  }

  unref(): void {
    this.#process?.unref()
  }

  [Symbol.dispose](): void {
    if (!this.killed) this.kill()
  }
}
Object.setPrototypeOf(ChildProcess.prototype, original('child_process').ChildProcess.prototype)

/** Sockets that another child has been given, and reads in our place. */
const lent = new WeakSet<object>()

export function lendStreams(stdio: unknown): void {
  for (const entry of Array.isArray(stdio) ? stdio : []) {
    const socket = entry as Socket | null | undefined
    if (!socket?._handle?.reading || typeof (entry as { fd?: unknown }).fd === 'number') continue
    lent.add(socket)
    socket._handle.reading = false
    socket._handle.readStop()
    // The next read must start the handle again.
    Object.assign((socket.pause() as unknown as { _readableState: object })._readableState, { reading: false })
  }
}

/** For a child that Node spawns, which takes a stream of ours only as a descriptor. */
export function stdioForNode<T>(stdio: T): T {
  if (!Array.isArray(stdio)) return stdio
  lendStreams(stdio.filter(handleOf))
  return stdio.map((entry) => handleOf(entry)?.fileno() ?? entry) as T
}
