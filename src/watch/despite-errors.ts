import { reportUncaught } from '../bridge/error.js'

/** @internal For emitters, whose listeners get one event at a time: an exception must not cost the rest of a batch. */
export function eachDespiteErrors<T>(events: T[], emit: (event: T) => void): void {
  for (const event of events) {
    try {
      emit(event)
    } catch (error) {
      reportUncaught(error)
    }
  }
}
