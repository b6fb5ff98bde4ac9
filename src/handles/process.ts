import binding = require('../bridge/binding.js')
import { invalidType, invalidValue } from '../arguments/errors.js'
import { flushStaged } from '../bridge/bridge.js'
import { HandleRequest, type Request } from '../bridge/request.js'
import { check } from '../bridge/error.js'
import { isWindows } from '../bridge/platform.js'
import { type Path, readPath } from '../arguments/files.js'
import { Handle } from './handle.js'
import { type Loop, loopAndOptions } from './loop.js'
import { Pipe } from './pipe.js'
import { type SignalName, signalName, signalNumber } from '../arguments/signal-names.js'
import { readSize, Tty, type WindowSize } from './tty.js'
import {
  checkInteger,
  checkObject,
  checkOptionalCallback,
  flag,
  INT32_MAX,
  readText,
  UINT32_MAX,
} from '../arguments/validate.js'

/**
 * What becomes of one of a child's descriptors: nothing, the parent's of the same number, a new pipe, or a descriptor
 * or handle of the parent's. A pipe's directions are from the child's side, and both are on by default.
 */
export type Stdio =
  | 'ignore'
  | 'inherit'
  | 'pipe'
  | number
  | Handle
  | { readable?: boolean; writable?: boolean; nonblocking?: boolean; ipc?: boolean }

/** Options of `Process.spawn`. Those that are named for Windows are ignored elsewhere. */
export interface SpawnOptions {
  /** The program. Without a slash, it is looked for on the child's PATH. */
  file: Path
  /** Its arguments, after its own name. */
  args?: readonly string[]
  /** The name that it sees for itself, if not `file`. */
  argv0?: string
  /** By default, `process.env`. */
  env?: Readonly<Record<string, string | undefined>>
  /** @internal `NAME=value` entries, in place of `env`. */
  envPairs?: readonly string[]
  /** @internal Only `takeExit` finds its exit, and it does not keep the loop alive. */
  isUnawaited?: boolean
  /** The folder that it starts in. */
  cwd?: Path
  /** Its descriptors, from 0. Those that are left out are ignored or, with `pty`, the terminal. */
  stdio?: readonly (Stdio | undefined)[]
  /** The user that it runs as. */
  uid?: number
  /** The group that it runs as. */
  gid?: number
  /** Makes it the leader of a new session. On Windows it then has no console, and outlives this process. */
  detached?: boolean
  /** Runs it in a new pseudo-terminal of this size. */
  pty?: Partial<WindowSize>
  /** Both of the next two. */
  windowsHide?: boolean
  /** Gives it no console window, unless it inherits a descriptor. */
  windowsHideConsole?: boolean
  /** Hides the first window that it opens. */
  windowsHideGui?: boolean
  /** Joins the arguments with spaces, without quoting them. */
  windowsVerbatimArguments?: boolean
  /** Tries a path without an extension as it is, before adding `.com` and `.exe`. */
  windowsFilePathExactName?: boolean
}

/** `termSignal` is null unless a signal ended the child. Then `exitStatus` is 0, and on Windows 1. */
export type ExitCallback = (exitStatus: number, termSignal: SignalName | number | null) => void

function readList<T>(value: readonly T[] | undefined, name: string): T[] {
  if (value !== undefined && !Array.isArray(value)) throw invalidType(name, 'an instance of Array', value)
  return Array.from(value ?? [])
}

function readId(value: unknown, name: string): number | undefined {
  if (value !== undefined) checkInteger(value, name, 0, UINT32_MAX - 1)
  return value
}

function readEnvironment(env: NonNullable<SpawnOptions['env']>): string {
  checkObject(env, 'options.env')
  let joined = ''
  for (const [name, value] of Object.entries(env)) {
    if (value !== undefined) joined += `${readText(name, 'options.env')}=${readText(value, `options.env.${name}`)}\0`
  }
  return joined
}

function joinPairs(pairs: readonly string[]): string {
  for (const pair of pairs) readText(pair, 'options.env')
  return [...pairs, ''].join('\0')
}

let systemEnvironment: object | undefined

/** Whether `process.env` is the process's own, which Rust reads far faster. Workers and test runners have copies. */
function hasSystemEnvironment(): boolean {
  const { env } = process
  if (env === systemEnvironment) return true
  const { isMainThread } = process.getBuiltinModule('node:worker_threads')
  if (!isMainThread || process.getBuiltinModule('node:util').types.isProxy(env)) return false
  try {
    // Only the real one refuses an accessor.
    Object.defineProperty(env, 'UVIUM_PROBE', { configurable: true, get: () => undefined })
    delete env.UVIUM_PROBE
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_INVALID_OBJECT_DEFINE_PROPERTY') systemEnvironment = env
  }
  return env === systemEnvironment
}

function readWindowsOptions(options: SpawnOptions): binding.NativeWindowsOptions {
  return {
    hideConsole: flag(options, 'windowsHide') || flag(options, 'windowsHideConsole'),
    hideGui: flag(options, 'windowsHide') || flag(options, 'windowsHideGui'),
    verbatimArguments: flag(options, 'windowsVerbatimArguments'),
    exactFileName: flag(options, 'windowsFilePathExactName'),
  }
}

/** @internal */
export function readCommand(options: SpawnOptions) {
  const args = readList(options.args, 'options.args').map(
    (arg, index) => `${readText(arg, `options.args[${index}]`)}\0`,
  )
  return {
    file: readPath(options.file, 'options.file'),
    args: args.join(''),
    argv0: options.argv0 === undefined ? undefined : readText(options.argv0, 'options.argv0'),
    env:
      (options.envPairs && joinPairs(options.envPairs)) ??
      (options.env == null && hasSystemEnvironment() ? undefined : readEnvironment(options.env ?? process.env)),
    cwd: options.cwd === undefined ? undefined : readPath(options.cwd, 'options.cwd'),
    uid: readId(options.uid, 'options.uid'),
    gid: readId(options.gid, 'options.gid'),
    detached: flag(options, 'detached'),
    windows: isWindows ? readWindowsOptions(options) : undefined,
  }
}

const withoutGetters = (stdio: Stdio | undefined) =>
  typeof stdio !== 'object' || stdio === null || stdio instanceof Handle ? stdio : { ...stdio }

function readStdio(stdio: Stdio, index: number, makePipe: (ipc: boolean) => Pipe): binding.NativeStdio | null {
  if (stdio === 'ignore') return null
  if (stdio instanceof Handle) return { fileno: stdio.fileno() }
  if (stdio === 'inherit' || typeof stdio === 'number') {
    const fd = stdio === 'inherit' ? index : stdio
    checkInteger(fd, `options.stdio[${index}]`)
    return { fd }
  }
  if (stdio !== 'pipe' && (typeof stdio !== 'object' || stdio === null))
    throw invalidValue(`options.stdio[${index}]`, stdio)
  const wanted = { readable: true, writable: true, ...(stdio === 'pipe' ? {} : stdio) }
  const flags = {
    readable: flag(wanted, 'readable'),
    writable: flag(wanted, 'writable'),
    nonblocking: flag(wanted, 'nonblocking'),
  }
  return { ...flags, pipe: makePipe(flag(wanted, 'ipc')).id }
}

/** A child process. Close the handle when you are done: that leaves a running child running, and it is still reaped. */
export class Process extends Handle {
  /** The child's process id. */
  readonly pid: number
  /** Our end of each new pipe, at the child's descriptor number. The caller closes them. */
  readonly stdio: readonly (Pipe | null)[]
  /** The master of the pseudo-terminal, with the `pty` option. The caller closes it. */
  readonly pty: Tty | null
  readonly #native: binding.NativeProcess
  #onExit: Request<ExitCallback> | undefined
  readonly #isUnawaited: boolean
  /** The end of the pseudo-terminal that the child has not been given. With that closed, the master reads an end. */
  readonly #unusedTerminal: Tty | undefined

  private constructor(loop: Loop | undefined, options: SpawnOptions, onExit?: ExitCallback) {
    // No getter of the program's may run while the handle is half made.
    const [command, wanted] = [readCommand(options), readList(options.stdio, 'options.stdio').map(withoutGetters)]
    const [pty, isUnawaited] = [
      options.pty === undefined ? undefined : readSize(options.pty ?? {}),
      options.isUnawaited === true,
    ]
    super(loop)
    const pipes: (Pipe | null)[] = Array(Math.max(wanted.length, 3)).fill(null)
    let terminal: ReturnType<typeof Tty.openPseudo> | undefined
    let unusedTerminal: Tty | undefined
    const start = (key: number) => {
      if (pty) terminal = Tty.openPseudo(this.loop, pty)
      if (terminal && [0, 1, 2].every((index) => wanted[index] != null))
        unusedTerminal = new Tty(this.loop, terminal.fd)
      const stdio = pipes.map((_, index) => {
        const entry = wanted[index] ?? (index < 3 ? terminal?.fd : undefined) ?? 'ignore'
        return readStdio(entry, index, (ipc) => (pipes[index] = new Pipe(this.loop, { ipc })))
      })
      // What was written to an inherited stream must come before the child's output.
      this.loop.bridge.flush()
      return new binding.NativeProcess(key, this.id, { ...command, stdio, terminal: terminal?.fd }, isUnawaited)
    }
    try {
      this.#native = this.init(start, 'spawn', { path: `${command.file}` })
    } catch (error) {
      for (const handle of [...pipes, terminal?.master, unusedTerminal]) handle?.close()
      throw error
    } finally {
      if (terminal) binding.fsClose(0, -1, terminal.fd)
    }
    for (const pipe of pipes) pipe?.opened()
    this.pid = this.#native.pid
    this.#isUnawaited = isUnawaited
    this.#unusedTerminal = unusedTerminal
    this.stdio = pipes
    this.pty = terminal?.master ?? null
    this.#onExit = onExit && new HandleRequest(this, onExit)
    this.loop.bridge.wake()
  }

  /** Starts a program, and calls back when it has exited. If it cannot be started, this throws and leaves nothing open. */
  static spawn(options: SpawnOptions, onExit?: ExitCallback): Process
  static spawn(loop: Loop | undefined, options: SpawnOptions, onExit?: ExitCallback): Process
  static spawn(first?: Loop | SpawnOptions, second?: SpawnOptions | ExitCallback, third?: ExitCallback): Process {
    const [given, onExit] = typeof second === 'function' ? [undefined, second] : [second, third]
    const [loop, options] = loopAndOptions(first, given)
    checkOptionalCallback(onExit)
    return new Process(loop, options as SpawnOptions, onExit)
  }

  override get type(): 'process' {
    return 'process'
  }

  override get active(): boolean {
    return this.#isUnawaited ? !this.closing : super.active
  }

  /** Sends the child a signal. Throws ESRCH once it has exited, so the signal never reaches a successor to its pid. */
  kill(signal: SignalName | number = 'SIGTERM'): void {
    const signum = signalNumber(signal, 'signal')
    this.peek('kill')
    check(this.#native.kill(signum), 'kill')
  }

  /** @internal The asynchronous resource of the exit callback, until the handle is closed. */
  get exitResource(): Request<ExitCallback> | undefined {
    return this.#onExit
  }

  /** @internal Reaps the child if it has exited, and returns what calls the exit callback. */
  takeExit(): (() => void) | undefined {
    const exit = this.#native.takeExit()
    return exit ? () => this.onEvent(binding.EventKind.Fired, exit[0], exit[1]) : undefined
  }

  /** @internal Its pid then stays valid until the handle is closed. */
  reapAtClose(): void {
    this.#native.reapAtClose()
  }

  /** @internal */
  protected override onEvent(_kind: binding.EventKind, status: number, signal: number): void {
    this.#unusedTerminal?.close()
    // An exit code of Windows has 32 bits, and no sign.
    const code = isWindows ? status >>> 0 : status
    if (this.#onExit) this.loop.bridge.call(this.#onExit, code, signal === 0 ? null : (signalName(signal) ?? signal))
  }

  /** @internal */
  protected override release(): void {
    this.#unusedTerminal?.close()
    this.#onExit = undefined
  }
}

/** Sends a signal to a process, or to a group if `pid` is negative. Signal 0 only checks that it exists. */
export function kill(pid: number, signal: SignalName | number = 'SIGTERM'): void {
  checkInteger(pid, 'pid', -INT32_MAX)
  const signum = signalNumber(signal, 'signal')
  flushStaged()
  check(binding.processKill(pid, signum), 'kill')
}

/** Makes every open descriptor close-on-exec, so that children get only those that they are given. */
export function disableStdioInheritance(): void {
  check(binding.disableStdioInheritance(), 'disableStdioInheritance')
}
