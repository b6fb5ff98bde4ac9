// What Node's child_process asks of its binding, as the options of `Process.spawn`.
import { Buffer } from 'node:buffer'
import { isWindows } from '../../bridge/platform.js'
import type { SpawnOptions, Stdio } from '../../handles/process.js'
import { LeftToNode } from '../errors.js'
import type { NodeHandle } from './stream-handles.js'

export interface NodeStdio {
  type: 'ignore' | 'pipe' | 'overlapped' | 'inherit' | 'fd' | 'wrap'
  fd?: number
  handle?: NodeHandle
  /** From the child's side. */
  readable?: boolean
  writable?: boolean
  ipc?: boolean
  input?: ArrayBufferView
}

export interface NodeCommand {
  file: string
  /** With the program's own name. */
  args: unknown[]
  cwd?: string | null
  envPairs: string[]
  stdio: NodeStdio[]
  detached?: boolean
  windowsHide?: boolean
  windowsVerbatimArguments?: boolean
  uid?: number | null
  gid?: number | null
}

function checkForWindows({ stdio }: NodeCommand): void {
  // Node would take this process for the other end, and send sockets to itself.
  if (stdio.some(({ ipc }) => ipc)) throw new LeftToNode('on Windows it has an IPC channel')
  if (stdio.some(({ type }) => type === 'wrap')) throw new LeftToNode("on Windows it inherits one of Node's streams")
}

const SIGNALS_OF_WINDOWS = [0, 2, 3, 9, 15]

/** On Windows, where only SIGINT, SIGQUIT, SIGKILL and SIGTERM end a child, Node sends SIGKILL for any other signal. */
export const signalToSend = (signal: number): number => (isWindows && !SIGNALS_OF_WINDOWS.includes(signal) ? 9 : signal)

/** Node hands text to libuv as UTF-8, which has no lone surrogates. On Windows `Process.spawn` would keep them. */
const asNodes = (text: string): string => (isWindows ? Buffer.from(text).toString() : text)

/** Throws, or has `Process.spawn` throw, at anything unusual. */
export function optionsOf(command: NodeCommand, pipe: (entry: NodeStdio) => Stdio): SpawnOptions {
  const { file, cwd, envPairs, uid, gid } = command
  const [argv0, ...args] = command.args.map((arg) => asNodes(String(arg)))
  if (typeof file !== 'string' || !Array.isArray(envPairs) || typeof (cwd ?? '') !== 'string')
    throw new TypeError('An unusual command')
  // Node's synchronous calls look for a folder of that name, and the others do not.
  if (cwd === '') throw new LeftToNode('its cwd is empty')
  if (isWindows) checkForWindows(command)
  // Where Node then looks depends on its C library.
  else if (!file.includes('/') && !envPairs.some((pair) => pair.startsWith('PATH=')))
    throw new LeftToNode('it has no PATH to be looked for on')
  const stdio = command.stdio.map((entry): Stdio => {
    if (entry.type === 'ignore') return 'ignore'
    if (entry.type === 'pipe' || entry.type === 'overlapped') return pipe(entry)
    return (entry.type === 'wrap' ? entry.handle!.fd : entry.fd) ?? NaN
  })
  return {
    // So that a polluted prototype adds no option.
    __proto__: null,
    file: asNodes(file),
    argv0,
    args,
    envPairs: isWindows ? envPairs.map(asNodes) : envPairs,
    cwd: cwd ? asNodes(cwd) : undefined,
    stdio,
    uid: uid ?? undefined,
    gid: gid ?? undefined,
    detached: !!command.detached,
    windowsHide: !!command.windowsHide,
    windowsVerbatimArguments: !!command.windowsVerbatimArguments,
  } as SpawnOptions
}
