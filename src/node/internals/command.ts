// What Node's child_process asks of its binding, as the options of `Process.spawn`.
import type { SpawnOptions, Stdio } from '../../handles/process.js'
import type { NodeHandle } from './stream-handles.js'

export interface NodeStdio {
  type: 'ignore' | 'pipe' | 'overlapped' | 'inherit' | 'fd' | 'wrap'
  fd?: number
  handle?: NodeHandle
  /** From the child's side. */
  readable?: boolean
  writable?: boolean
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
  uid?: number | null
  gid?: number | null
}

/** Throws, or has `Process.spawn` throw, at anything unusual. */
export function optionsOf(command: NodeCommand, pipe: (entry: NodeStdio) => Stdio): SpawnOptions {
  const { file, cwd, envPairs, uid, gid } = command
  const [argv0, ...args] = command.args.map(String)
  if (!Array.isArray(envPairs) || typeof (cwd ?? '') !== 'string') throw new TypeError('An unusual command')
  const stdio = command.stdio.map((entry): Stdio => {
    if (entry.type === 'ignore') return 'ignore'
    if (entry.type === 'pipe' || entry.type === 'overlapped') return pipe(entry)
    return (entry.type === 'wrap' ? entry.handle!.fd : entry.fd) ?? NaN
  })
  const given = { cwd: cwd || undefined, uid: uid ?? undefined, gid: gid ?? undefined }
  // Without a prototype, so that a polluted one adds no option.
  return Object.assign(Object.create(null), given, { file, argv0, args, envPairs, stdio, detached: !!command.detached })
}
