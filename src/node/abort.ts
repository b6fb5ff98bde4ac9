import { addAbortListener, type EventEmitter } from 'node:events'

/** Runs `action` when `signal` aborts, unless `owner` has emitted `end` by then. */
export function onAbort(signal: AbortSignal, owner: EventEmitter, end: string, action: () => unknown): void {
  const subscription = addAbortListener(signal, action)
  owner.once(end, () => subscription[Symbol.dispose]())
}
