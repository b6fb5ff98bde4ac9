// The bottom of spawnSync, execSync and execFileSync.
import { type NativeStdio, processRun } from '../../bridge/binding.js'
import { signalName, signalNumber } from '../../arguments/signal-names.js'
import { checkInteger } from '../../arguments/validate.js'
import { flushStaged } from '../../bridge/bridge.js'
import { UvError } from '../../bridge/error.js'
import { isWindows } from '../../bridge/platform.js'
import { readCommand, type Stdio } from '../../handles/process.js'
import { reasonOf } from '../errors.js'
import { placements } from '../placement.js'
import { type NodeCommand, optionsOf, signalToSend } from './command.js'
import type { StandIn } from './seam.js'

interface Command extends NodeCommand {
  timeout?: number | null
  maxBuffer?: number | null
  killSignal?: number | null
}

function nativeStdio(entry: Stdio | undefined, index: number): NativeStdio | null {
  if (typeof entry === 'object') return { ...entry, pipe: index }
  if (entry === 'ignore') return null
  checkInteger(entry, `options.stdio[${index}]`)
  return { fd: entry }
}

function argumentsOf(command: Command): Parameters<typeof processRun> {
  const options = optionsOf(command, ({ readable = false, writable = false }) => ({ readable, writable }))
  const inputs = command.stdio.map(({ input }) =>
    input?.byteLength ? new Uint8Array(input.buffer, input.byteOffset, input.byteLength) : null,
  )
  const killSignal = signalToSend(command.killSignal ?? signalNumber('SIGTERM', 'killSignal'))
  const limits = { timeout: command.timeout ?? 0, maxBuffer: command.maxBuffer ?? 0, killSignal }
  return [{ ...readCommand(options), stdio: options.stdio!.map(nativeStdio) }, inputs, limits]
}

export const spawnSync: StandIn<object> = (nodes, binding, [command]: [Command]) => {
  const leave = (error: unknown) => {
    placements.child_process.left('a synchronous child', reasonOf(error))
    return nodes.call(binding, command)
  }
  let args: Parameters<typeof processRun>
  try {
    args = argumentsOf(command)
  } catch (error) {
    return leave(error)
  }
  flushStaged()
  const outcome = processRun(...args)
  if (typeof outcome === 'number') return leave(new UvError(outcome, 'spawn'))
  placements.child_process.moved('a synchronous child')
  const { error, status, signal, output, pid } = outcome
  // An exit code of Windows has 32 bits, and no sign.
  const code = isWindows ? status >>> 0 : status
  const exit = signal === 0 ? { status: code, signal: null } : { status: null, signal: signalName(signal) ?? '' }
  return { ...(error ? { error } : {}), ...exit, output, pid }
}
