// The bottom of spawnSync, execSync and execFileSync, on a loop of its own.
import { Buffer } from 'node:buffer'
import { errorCodes, type UvError } from '../../bridge/error.js'
import { Loop } from '../../handles/loop.js'
import { Process } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'
import { reasonOf, statusOf } from '../errors.js'
import { placements } from '../placement.js'
import { type NodeCommand, optionsOf, signalToSend } from './command.js'
import type { StandIn } from './seam.js'

interface Command extends NodeCommand {
  timeout?: number | null
  maxBuffer?: number | null
  killSignal?: number | null
}

let loop: Loop | undefined

export const spawnSync: StandIn<object> = (nodes, binding, [command]: [Command]) => {
  const exit: { status: number | null; signal: string | null } = { status: null, signal: null }
  let child: Process
  try {
    const options = optionsOf(command, ({ readable = false, writable = false }) => ({ readable, writable }))
    child = Process.spawn((loop ??= new Loop()), options, (status, signal) => {
      Object.assign(exit, signal === null ? { status } : { signal: typeof signal === 'string' ? signal : '' })
    })
  } catch (error) {
    placements.child_process.left('a synchronous child', reasonOf(error))
    return nodes.call(binding, command)
  }
  placements.child_process.moved('a synchronous child')

  let [failure, pipeFailure, size] = [0, 0, 0]
  const abort = (errno: number) => {
    if (failure) return
    failure = errno
    statusOf(() => child.kill(command.killSignal == null ? 'SIGTERM' : signalToSend(command.killSignal)))
    for (const pipe of child.stdio) pipe?.close()
  }
  const notePipe = (error: UvError | null) =>
    void (error && error.code !== 'ECANCELED' && (pipeFailure ||= error.errno))
  const received = command.stdio.map(({ readable, writable, input }, index) => {
    const pipe = child.stdio[index]
    if (pipe && readable && input?.byteLength) pipe.write(input, notePipe)
    if (pipe && readable) pipe.shutdown()
    if (!pipe || !writable) return null
    const chunks: Buffer[] = []
    pipe.readStart((error, chunk) => {
      if (!chunk) return notePipe(error)
      chunks.push(chunk)
      size += chunk.length
      if (command.maxBuffer && size > command.maxBuffer) abort(errorCodes.ENOBUFS)
    })
    return chunks
  })
  if (command.timeout) new Timer(loop).unref().start(command.timeout, 0, () => abort(errorCodes.ETIMEDOUT))
  loop.run()
  loop.walk((handle) => handle.close())
  loop.run()
  const error = failure || pipeFailure
  return {
    ...(error ? { error } : {}),
    ...exit,
    output: received.map((chunks) => chunks && joined(chunks)),
    pid: child.pid,
  }
}

/** In memory of its own, which `Buffer.concat` does not give. */
function joined(chunks: Buffer[]): Buffer {
  const all = Buffer.allocUnsafeSlow(chunks.reduce((sum, chunk) => sum + chunk.length, 0))
  chunks.reduce((at, chunk) => at + chunk.copy(all, at), 0)
  return all
}
