import { timerApply, type TimerCommand } from './binding.js'

const MAX_COMMANDS = 1024
const FIELDS = 5

/** Collects changes to timers, in the layout that `timer.rs` describes, until the native loop needs to know them. */
export class TimerStage {
  readonly #commands = new Float64Array(MAX_COMMANDS * FIELDS)
  #count = 0

  get isEmpty(): boolean {
    return this.#count === 0
  }

  push(key: number, command: TimerCommand, id: number, epoch = 0, timeout = 0, repeat = 0): void {
    if (this.#count === MAX_COMMANDS) this.flush(key)
    const commands = this.#commands
    const at = this.#count++ * FIELDS
    commands[at] = command
    commands[at + 1] = id
    commands[at + 2] = epoch
    commands[at + 3] = timeout
    commands[at + 4] = repeat
  }

  flush(key: number): void {
    if (this.#count > 0) timerApply(key, this.#commands, this.#count)
    this.#count = 0
  }
}
