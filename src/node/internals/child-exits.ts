// When the program hears of a child's exit. Node tells of it after the output that came before it, in the same iteration.
import { signalNumber } from '../../arguments/signal-names.js'
import { setImmediate } from '../../bridge/at-load.js'
import { hostSignal } from '../../bridge/binding.js'
import { drainTicks, HOST_HAS_LIBUV } from '../../bridge/bridge.js'
import { isWindows } from '../../bridge/platform.js'
import { type ExitCallback, Process, type SpawnOptions } from '../../handles/process.js'
import { Timer } from '../../handles/timer.js'

/** `mayHaveOutput` tells whether Node may have yet to read from one of the child's pipes. */
type Spawn = (options: SpawnOptions, onExit: ExitCallback, mayHaveOutput: () => boolean) => Process

/** The children whose exits come by the signal. */
const running = new Set<Process>()
const signal = !isWindows && HOST_HAS_LIBUV ? hostSignal(reportExits) : null
const SIGCHLD = signal ? signalNumber('SIGCHLD', 'signal') : 0

/** Call when a child has been referenced or unreferenced. The signal's handle keeps Node alive for them. */
export function reviewChildren(): void {
  if (running.size > 0) signal?.setRef(isAnyReferenced())
  else signal?.setListening(SIGCHLD, false)
}

function isAnyReferenced(): boolean {
  for (const child of running) if (child.hasRef) return true
  return false
}

/** Node reaps all before it tells of any. */
function reportExits(): void {
  const reports = []
  for (const child of running) {
    const report = child.takeExit()
    if (report) reports.push(report)
    if (report || child.closing) running.delete(child)
  }
  for (const report of reports) {
    report()
    drainTicks()
  }
  reviewChildren()
}

/** Node's poll ends with signals, and finds its own children's exits by SIGCHLD. So a child needs no descriptor either. */
const bySignal: Spawn = (options, onExit) => {
  try {
    const child = Process.spawn(Object.assign(options, { isUnawaited: true }), onExit)
    running.add(child)
    return child
  } finally {
    reviewChildren()
  }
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

export const spawnChild: Spawn = (...args) => (signal?.setListening(SIGCHLD, true) ? bySignal : afterWholePoll)(...args)
