import { invalidType, invalidValue } from './errors.js'
import { checkInteger } from './validate.js'

/** A signal's name, such as 'SIGTERM'. */
export type SignalName = NodeJS.Signals

/** @internal Asked late, since most programs never load `node:os`. */
export const signals = (): Record<SignalName, number> => process.getBuiltinModule('node:os').constants.signals

/** Undefined for a number that has no name, such as a real-time signal's. */
export function signalName(signal: number): SignalName | undefined {
  return (Object.keys(signals()) as SignalName[]).find((name) => signals()[name] === signal)
}

export function signalNumber(signal: unknown, name: string): number {
  if (typeof signal === 'number') {
    checkInteger(signal, name)
    return signal
  }
  if (typeof signal !== 'string') throw invalidType(name, 'of type string or number', signal)
  if (!Object.hasOwn(signals(), signal)) throw invalidValue(name, signal, 'is not a known signal')
  return signals()[signal as SignalName]
}
