import { constants } from 'node:os'
import { invalidType, invalidValue } from './argument-errors.js'
import { checkInteger } from './validate.js'

/** A signal's name, such as 'SIGTERM'. */
export type SignalName = NodeJS.Signals

export function signalNumber(signal: unknown, name: string): number {
  if (typeof signal === 'number') {
    checkInteger(signal, name)
    return signal
  }
  if (typeof signal !== 'string') throw invalidType(name, 'of type string or number', signal)
  if (!Object.hasOwn(constants.signals, signal)) throw invalidValue(name, signal, 'is not a known signal')
  return constants.signals[signal as SignalName]
}
