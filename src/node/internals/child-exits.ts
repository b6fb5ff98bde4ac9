// When the program hears of a child's exit. Node tells of it after the output that came before it, in the same iteration.
import { signalNumber } from '../../arguments/signal-names.js'
import { setImmediate } from '../../bridge/at-load.js'
import { hostOnSignal } from '../../bridge/binding.js'
import { drainTicks, HOST_HAS_LIBUV } from '../../bridge/bridge.js'
import { isWindows } from '../../bridge/platform.js'
import { type ExitCallback, Process, type SpawnOptions } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'

/** `mayHaveOutput` tells whether Node may have yet to read from one of the child's pipes. */
type Spawn = (options: SpawnOptions, onExit: ExitCallback, mayHaveOutput: () => boolean) => Process

const running = new Set<Process>()

function lookForExits(): void {
  // A child that is started meanwhile waits for its own signal, which follows its output.
  for (const child of Array.from(running)) {
    if (!child.closing && !child.lookForExit()) continue
    running.delete(child)
    drainTicks()
  }
}

/** Node's poll ends with signals, and finds its own children's exits by SIGCHLD. So a child needs no descriptor either. */
const bySignal: Spawn = (options, onExit) => {
  const child = Process.spawn(Object.assign(options, { isUnawaited: true }), onExit)
  running.add(child)
  return child
}

/** Without that signal, Node gets a whole poll for its pipes first. */
const afterWholePoll: Spawn = (options, onExit, mayHaveOutput) => {
  const child = Process.spawn(options, (...exit) => {
    const inNextTurn = () => {
      const timer = new Timer().start(0, 0, () => {
        timer.close()
        child.exitResource?.runInAsyncScope(onExit, undefined, ...exit)
      })
    }
    if (mayHaveOutput()) setImmediate(() => (mayHaveOutput() ? setImmediate(inNextTurn) : inNextTurn()))
    else onExit(...exit)
  })
  // Until the program has heard of the exit, it may signal the pid.
  child.reapAtClose()
  return child
}

const hearsSignal = !isWindows && HOST_HAS_LIBUV && hostOnSignal(signalNumber('SIGCHLD', 'signal'), lookForExits)

export const spawnChild: Spawn = hearsSignal ? bySignal : afterWholePoll
