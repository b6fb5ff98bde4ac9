// Shares signals with Node, whose libuv overwrites a signal's handler when it starts to watch that signal, and resets it
// to the default when it stops. On Windows its handler stays, and comes after ours.
import { type SignalName, signalName, signals } from '../arguments/signal-names.js'
import { signalReclaim, signalShare, signalSilenceEarlier } from './binding.js'
import { isWindows } from './platform.js'

/** How many started handles of this thread wait for each signal. */
const waiting = new Map<SignalName, number>()

/** As a `process.on` listener, this keeps libuv watching, so that it leaves the handler alone. */
const pin = (): void => {}

function addPin(name: SignalName): void {
  if (!process.listeners(name).includes(pin)) process.on(name, pin)
}

/** Node hears of signals only on its main thread. */
const tellsOfListeners = isWindows && process.getBuiltinModule('node:worker_threads').isMainThread

if (tellsOfListeners) {
  for (const [name, signum] of Object.entries(signals())) signalShare(signum, process.listenerCount(name) > 0)
}

// Node's own hooks were added earlier, so these run just after libuv has made its change.
for (const change of ['newListener', 'removeListener']) {
  process.on(change, (event: unknown, listener: unknown) => {
    if (typeof event !== 'string' || !event.startsWith('SIG')) return
    if (!Object.hasOwn(signals(), event)) return
    const name = event as SignalName
    signalReclaim(signals()[name])
    if (tellsOfListeners) signalShare(signals()[name], change === 'newListener' || process.listenerCount(name) > 0)
    const needsPin = change === 'newListener' ? listener !== pin : listener === pin && name === 'SIGCHLD'
    if (needsPin && waiting.get(name)) addPin(name)
  })
}

/** Call it when a handle has started (1) or stopped (-1) waiting for a signal. */
export function countWaiting(signum: number, change: 1 | -1): void {
  const name = signalName(signum)
  if (!name) return
  const count = (waiting.get(name) ?? 0) + change
  waiting.set(name, count)
  if (count === 0) process.off(name, pin)
  // libuv watches SIGCHLD whenever Node starts a child. For other signals a needless pin would cost the earlier action.
  else if (name === 'SIGCHLD' || process.listenerCount(name) > 0) addPin(name)
  // Node's own handler opens the debugger, which a program that takes this signal does not want.
  else if (name === 'SIGUSR1' && process.getBuiltinModule('node:worker_threads').isMainThread)
    signalSilenceEarlier(signum)
}

// A Worker cannot pin a signal itself.
process.once('worker', () => countWaiting(signals().SIGCHLD, 1))
