// From the arguments of Node's functions to the options of `Process.spawn`.
import type { ExecOptions, SpawnOptions as NodeSpawnOptions, SpawnSyncOptions } from 'node:child_process'
import { constants } from 'node:os'
import { codedError, invalidType, invalidValue, outOfRange } from '../../arguments/errors.js'
import { readPath } from '../../arguments/files.js'
import { hasSystemEnvironment, type SpawnOptions, type Stdio } from '../../handles/process.js'
import {
  checkBoolean,
  checkInteger,
  checkNoNul,
  checkObject,
  checkString,
  INT32_MAX,
} from '../../arguments/validate.js'
import { NODE_MAJOR } from '../builtins.js'

export type Options = NodeSpawnOptions & Pick<SpawnSyncOptions, 'input' | 'maxBuffer'> & Pick<ExecOptions, 'encoding'>

export interface Command extends SpawnOptions {
  file: string
  args: string[]
}

const DEFAULT_MAX_BUFFER = 1024 * 1024

/** `args` may be left out before `options`. */
export function splitArguments(args: unknown, options: unknown): [unknown[], Options] {
  if (args != null && typeof args !== 'object') throw invalidType('args', 'of type object', args)
  const given = args == null || Array.isArray(args) ? options : args
  if (given !== undefined) checkObject(given, 'options')
  // Without a prototype, so that a polluted one cannot choose the shell.
  return [Array.isArray(args) ? args : [], Object.assign(Object.create(null), given)]
}

function readEnvironment(given: Options['env']): Record<string, string> | undefined {
  if (!given && hasSystemEnvironment()) return undefined
  const source = given || process.env
  const env: Record<string, string> = Object.create(null)
  // Inherited entries count, as in Node.
  for (const name in source) {
    const value = source[name]
    if (value === undefined) continue
    for (const text of [name, value]) checkNoNul(text, `options.env['${name}']`)
    env[name] = `${value}`
  }
  if (given && process.env.NODE_V8_COVERAGE && !Object.hasOwn(given, 'NODE_V8_COVERAGE')) {
    env.NODE_V8_COVERAGE = process.env.NODE_V8_COVERAGE
  }
  return env
}

let hasWarned = false

function warnOfUnescapedArguments(): void {
  if (hasWarned || NODE_MAJOR < 24) return
  hasWarned = true
  // Node's wording, which programs filter on.
  const message =
    'Passing args to a child process with shell option true can lead to security vulnerabilities, ' +
    'as the arguments are not escaped, only concatenated.'
  process.emitWarning(message, 'DeprecationWarning', 'DEP0190')
}

export function readCommand(file: unknown, list: unknown[], options: Options): Command {
  checkString(file, 'file')
  checkNoNul(file, 'file')
  if (file === '') throw invalidValue('file', file, 'cannot be empty')
  list.forEach((argument, index) => checkNoNul(argument, `args[${index}]`))
  const cwd = options.cwd == null ? '' : readPath(options.cwd, 'options.cwd')
  for (const name of ['detached', 'windowsHide', 'windowsVerbatimArguments'] as const) {
    if (options[name] != null) checkBoolean(options[name], `options.${name}`)
  }
  const [uid, gid] = (['uid', 'gid'] as const).map((name) => {
    const id = options[name]
    if (id != null) checkInteger(id, `options.${name}`, -INT32_MAX - 1)
    return id == null || id === -1 ? undefined : id >>> 0
  })
  const { shell, argv0 } = options
  if (shell != null && typeof shell !== 'boolean' && typeof shell !== 'string') {
    throw invalidType('options.shell', 'one of type boolean or string', shell)
  }
  if (argv0 != null) checkString(argv0, 'options.argv0')
  checkNoNul(argv0, 'options.argv0')
  checkNoNul(shell, 'options.shell')

  const args = Array.from(list, String)
  if (shell && args.length > 0) warnOfUnescapedArguments()
  const program = shell
    ? { file: shell === true ? '/bin/sh' : shell, args: ['-c', [file, ...args].join(' ')] }
    : { file, args }
  const env = readEnvironment(options.env)
  return {
    ...program,
    argv0: argv0 ?? undefined,
    cwd: cwd.length > 0 ? cwd : undefined,
    env,
    uid,
    gid,
    detached: options.detached === true,
  }
}

/** Undefined if only Node can do it: an IPC channel carries its own handles. */
export function readStdio(given: unknown): Stdio[] | undefined {
  const stdio = given || 'pipe'
  const isShorthand = ['ignore', 'pipe', 'inherit', 'overlapped'].includes(stdio as string)
  if (!isShorthand && !Array.isArray(stdio)) throw invalidValue('stdio', stdio)
  const entries: unknown[] = isShorthand ? Array(3).fill(stdio) : (stdio as unknown[])
  if (entries.includes('ipc')) return undefined
  return Array.from({ length: Math.max(entries.length, 3) }, (_, index): Stdio => {
    const entry = entries[index] ?? (index < 3 ? 'pipe' : 'ignore')
    if (entry === 'ignore' || entry === 'inherit') return entry
    if (entry === 'pipe' || entry === 'overlapped' || (typeof entry === 'number' && entry < 0)) return 'pipe'
    const { fd, handle, _handle } = Object(entry) as {
      fd?: unknown
      handle?: { fd?: unknown }
      _handle?: { fd?: unknown }
    }
    const descriptor = [entry, fd, _handle?.fd, handle?.fd].find((value) => typeof value === 'number' && value >= 0)
    if (descriptor !== undefined) return descriptor as number
    if (typeof entry !== 'string' && !ArrayBuffer.isView(entry)) throw invalidValue('stdio', entry)
    const message = `Asynchronous forks do not support Buffer, TypedArray, DataView or string input: '${entry}'`
    throw codedError('ERR_INVALID_SYNC_FORK_INPUT', message, TypeError)
  })
}

export function toSignalNumber(signal: unknown): number {
  const signals: Record<string, number> = constants.signals
  if (typeof signal === 'number' && Object.values(signals).includes(signal)) return signal
  if (typeof signal === 'string' && Object.hasOwn(signals, signal.toUpperCase())) return signals[signal.toUpperCase()]
  throw codedError('ERR_UNKNOWN_SIGNAL', `Unknown signal: ${String(signal)}`, TypeError)
}

export function readLimits({ timeout, maxBuffer, killSignal }: Options) {
  if (timeout != null && !(Number.isInteger(timeout) && timeout >= 0)) {
    throw typeof timeout === 'number'
      ? outOfRange('timeout', 'an unsigned integer', timeout)
      : invalidType('timeout', 'of type number', timeout)
  }
  if (maxBuffer != null && !(typeof maxBuffer === 'number' && maxBuffer >= 0)) {
    throw typeof maxBuffer === 'number'
      ? outOfRange('options.maxBuffer', 'a positive number', maxBuffer)
      : invalidType('options.maxBuffer', 'of type number', maxBuffer)
  }
  if (killSignal != null && typeof killSignal !== 'string' && typeof killSignal !== 'number') {
    throw invalidType('options.killSignal', 'one of type string or number', killSignal)
  }
  return {
    timeout: timeout ?? 0,
    maxBuffer: maxBuffer ?? DEFAULT_MAX_BUFFER,
    killSignal: toSignalNumber(killSignal ?? 'SIGTERM'),
  }
}
