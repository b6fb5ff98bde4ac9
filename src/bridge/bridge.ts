import {
  EventKind,
  HostCall,
  NativeLoop,
  NativeRunMode,
  NextStep,
  Outcome,
  runAdvance,
  runBegin,
  runLinger,
  runLook,
  takeOverflow,
} from './binding.js'
import { attempt, check, errorCodes, reportUncaught, UvError } from './error.js'
import { Slab } from './chunks.js'
import type { Diagnostics } from './diagnostics.js'
import type { Request } from './request.js'
import { runTicks } from '../node/internals/process-hooks.js'
import { atExit, exitWatcher } from './at-exit.js'
import { inCheckPhase, nextTick, wallClock } from './at-load.js'
import { TimerStage } from './timer-stage.js'
import { WriteStage } from './write-stage.js'

const RECORD_FIELDS = 4
const MAX_RECORDS = 4096
/** A Worker can be terminated only while it runs JavaScript, so a blocking run returns to it this often. */
const WORKER_PATIENCE_MS = 100

/** Bun and Deno export some of its names, but not to be called. */
export const HOST_HAS_LIBUV = !process.versions.bun && !process.versions.deno

export interface Receiver {
  /** Calls at most one callback. */
  receive(kind: EventKind, first: number, second: number): void
  /**
   * Touches the objects that a read will need, without running any code of the program's. The result means nothing, but
   * keeps the compiler from dropping the loads.
   */
  prefetch?(): number
}

export const isRead = (kind: EventKind): boolean => kind === EventKind.Read || kind === EventKind.ReadWithHead

type AnyCallback = (...args: unknown[]) => void

/** The bridge whose batch is being delivered. Only its writes are staged. */
let delivering: Bridge | undefined

/** Before whatever may end the process. */
export const flushStaged = (): void => delivering?.flush()

/** A program can remove our listener for 'exit', or put another before it. Writes are not held back then. */
const isExitFlushed = exitWatcher(flushStaged)

atExit(() => {
  flushStaged()
  delivering = undefined
})

/**
 * Runs ticks and promise jobs, as Node does after a callback. What one throws is reported, and the others still run.
 * Returns whether none has thrown.
 */
export function drainTicks(): boolean {
  for (let isClean = true; ; isClean = false) {
    try {
      runTicks?.()
      return isClean
    } catch (error) {
      reportUncaught(error)
    }
  }
}

/** Steps a native loop, and delivers its records to handles. */
export class Bridge {
  readonly #records = new Int32Array(MAX_RECORDS * RECORD_FIELDS + 1)
  readonly slab = new Slab()
  readonly stage = new WriteStage()
  readonly timers = new TimerStage()
  /** Set by the first `Udp`. */
  datagrams: { flush(key: number): void } | undefined
  /** @internal Set only while a debugging aid is on. */
  diagnostics: Diagnostics | undefined
  readonly native = attempt(
    'loop',
    () => new NativeLoop(this.#records, new Uint8Array(this.slab.memory), this.stage.commands, this.stage.bytes),
  )
  readonly key = this.native.key

  /** By id. This is what keeps open handles and requests from the garbage collector. */
  readonly receivers: (Receiver | undefined)[] = []
  readonly #freeIds: number[] = []
  /** Ids that records of the batch under way may still name. */
  readonly #retiredIds: number[] = []

  #recordCount = 0
  #nextRecord = 0
  #isRepeat = false
  /** How often the current record has been delivered before. */
  repeats = 0
  /** Only written, for `prefetch`. */
  prefetched = 0
  #running = false
  /** Of calls of `#drive`. */
  #depth = 0
  #inCallback = false
  /** What callbacks have thrown during a blocking run. Undefined at other times. */
  #thrown: unknown[] | undefined

  #attached = false
  /** What the next turn waits for: a ring that has been asked for, a look from an immediate, or Node's next poll. */
  #awaited: 'ring' | 'look' | 'lingering' | undefined
  /** Since the last turn. */
  #hasChanged = false
  /** Whether the immediates that the last turn has set have had their time. */
  #isAfterImmediates = true
  #isLookSet = false
  #isReviewDue = false
  readonly #refreshedAt = new Float64Array(1)

  constructor() {
    if (process.env.UVIUM_LINGER === '0') this.native.setLingers(false)
  }

  get attached(): boolean {
    return this.#attached
  }

  /** Whether a turn or run is under way, whose batch may hold more for any handle. */
  get isRunning(): boolean {
    return this.#running
  }

  get isBatching(): boolean {
    return delivering === this && isExitFlushed()
  }

  get isEmpty(): boolean {
    return this.#freeIds.length + this.#retiredIds.length === this.receivers.length
  }

  add(receiver: Receiver): number {
    const id = this.#freeIds.pop() ?? this.receivers.length
    this.receivers[id] = receiver
    this.diagnostics?.noteOrigin(id)
    return id
  }

  remove(id: number): void {
    this.receivers[id] = undefined
    this.#freeIds.push(id)
  }

  /** Like `remove`, for a receiver whose last record has not come. */
  retire(id: number): void {
    this.receivers[id] = undefined
    ;(this.#running ? this.#retiredIds : this.#freeIds).push(id)
  }

  flush(): void {
    this.stage.flush(this.key)
    this.timers.flush(this.key)
    this.datagrams?.flush(this.key)
  }

  /** Brings the native loop up to date. Between the turns of an attached loop, its cached time may be of any age. */
  catchUp(): void {
    this.flush()
    if (this.#attached && !this.#running) this.native.updateTime()
  }

  /** Like `catchUp`, but at most once a millisecond while timers are started in a row. */
  refreshTimeForTimer(): void {
    if (!this.#attached || this.#running) return
    const millisecond = wallClock()
    if (millisecond !== this.#refreshedAt[0] || this.timers.isEmpty) this.catchUp()
    this.#refreshedAt[0] = millisecond
  }

  /** Takes a stream's read out of the rest of the batch, and returns the record's two values. */
  takeRead(id: number): Int32Array | undefined {
    const records = this.#records
    for (let index = this.#nextRecord + Number(this.#isRepeat); index < this.#recordCount; index++) {
      const at = index * RECORD_FIELDS
      if (!isRead(records[at]) || records[at + 1] !== id) continue
      records[at + 1] = -1
      return records.slice(at + 2, at + 4)
    }
    return undefined
  }

  /** The bytes of the current record, valid until the next batch. To be called for every record that has some. */
  borrowBytes(length: number, offset: number): Buffer {
    return offset < 0 ? takeOverflow(this.key) : this.slab.borrow(offset, length)
  }

  /** Delivers the current record once more, for its receiver's next callback. */
  repeatRecord(): void {
    this.#nextRecord--
    this.#isRepeat = true
  }

  call<A, B, C, D>(request: Request<(a: A, b: B, c: C, d: D) => void>, a?: A, b?: B, c?: C, d?: D): void {
    request.runInAsyncScope(this.#guarded, this, request.callback as AnyCallback, a, b, c, d)
  }

  #guarded(callback: AnyCallback, first?: unknown, second?: unknown, third?: unknown, fourth?: unknown): void {
    this.#inCallback = true
    if (this.diagnostics) this.diagnostics.callback ??= callback
    try {
      // Cheaper than rest parameters, and `arguments.length` is still right.
      if (fourth !== undefined) callback(first, second, third, fourth)
      else if (third !== undefined) callback(first, second, third)
      else if (second !== undefined) callback(first, second)
      else if (first !== undefined) callback(first)
      else callback()
    } catch (error) {
      this.#report(error)
    }
    this.#inCallback = false
  }

  #report(error: unknown): void {
    if (this.#thrown) {
      this.#thrown.push(error)
      this.native.stop()
    } else {
      reportUncaught(error)
    }
  }

  /** Runs without returning to Node, and returns whether the loop is still alive. */
  run(mode: NativeRunMode): boolean {
    this.finishTurn('run')
    const { isMainThread } = process.getBuiltinModule('node:worker_threads')
    const outcome = this.#block(() => this.#begin(mode, isMainThread ? undefined : WORKER_PATIENCE_MS))
    return outcome === Outcome.Alive
  }

  /**
   * Refuses an operation that needs the loop at rest. Code that follows an `await` runs between two callbacks of a
   * turn without knowing it, so for that code the turn is finished first.
   */
  finishTurn(operation: string): void {
    if (this.#inCallback) throw new UvError(errorCodes.EBUSY, operation, {}, 'called from a callback of the same loop')
    if (this.#running) this.#block(() => {})
  }

  #block(begin: () => void): Outcome {
    begin()
    const thrown: unknown[] = (this.#thrown = [])
    let outcome
    try {
      outcome = this.#drive()!
    } finally {
      this.#thrown = undefined
      this.wake()
    }
    if (thrown.length > 1) throw new AggregateError(thrown, `${thrown.length} callbacks threw`)
    if (thrown.length > 0) throw thrown[0]
    return outcome
  }

  #begin(mode: NativeRunMode, patience?: number): void {
    this.flush()
    check(runBegin(this.key, mode, patience), 'run')
    this.#running = true
  }

  /** Returns the run's outcome, or undefined if it has been put off or was finished by `finishTurn`. */
  #drive(): Outcome | undefined {
    const outer = delivering
    outer?.flush()
    // A callback has turned Node's loop, as deasync does, and its receiver may still be reading the slab.
    const borrowed = this.#depth++ > 0 ? this.slab.memory.slice(0) : undefined
    // oxlint-disable-next-line no-this-alias
    delivering = this
    try {
      while (this.#deliver()) {
        this.flush()
        // After a full batch, more of its records wait.
        while (this.#retiredIds.length > 0 && this.#recordCount < MAX_RECORDS)
          this.#freeIds.push(this.#retiredIds.pop()!)
        this.#running = false
        const count = runAdvance(this.key)
        if (count < 0) return count
        this.#running = true
        this.#recordCount = count
        this.#nextRecord = 0
        this.slab.beginBatch(this.#records[MAX_RECORDS * RECORD_FIELDS])
        if (count > 1) this.prefetched = this.#prefetch()
      }
      return undefined
    } finally {
      this.#depth--
      if (borrowed && !this.#running) this.slab.bytes.set(new Uint8Array(borrowed))
      this.flush()
      delivering = outer
    }
  }

  /** A connection's objects have left the cache since its last read. In one loop, the processor waits for many at once. */
  #prefetch(): number {
    const records = this.#records
    let sum = 0
    for (let at = 0; at < this.#recordCount * RECORD_FIELDS; at += RECORD_FIELDS)
      if (isRead(records[at])) sum |= this.receivers[records[at + 1]]?.prefetch?.() ?? 0
    return sum
  }

  /** Returns whether the run should go on. */
  #deliver(): boolean {
    const records = this.#records
    while (this.#nextRecord < this.#recordCount) {
      const at = this.#nextRecord++ * RECORD_FIELDS
      this.repeats = this.#isRepeat ? this.repeats + 1 : 0
      this.#isRepeat = false
      const receiver = this.receivers[records[at + 1]]
      const finish = this.diagnostics?.timeCallback(receiver, records[at + 1])
      receiver?.receive(records[at], records[at + 2], records[at + 3])
      if (runTicks && !this.#thrown) drainTicks()
      if (finish) this.#guarded(finish)
      if (!this.#running) return false
      if (!runTicks && !this.#thrown && this.#attached) {
        this.native.ring()
        return false
      }
    }
    return true
  }

  attach(): void {
    if (this.#attached) return
    attempt('attach', () => this.native.attach(this.#turn, HOST_HAS_LIBUV ? this.#turn : undefined))
    this.#attached = true
    this.wake()
  }

  detach(): void {
    this.native.detach()
    this.#attached = false
    if (this.#awaited === 'lingering') this.#lookLater()
    if (this.#awaited === 'ring') this.#awaited = undefined
    // A turn that waits for a ring must still end.
    if (this.#running && !runTicks) inCheckPhase(this.#turn)
  }

  /** Call after a change that may give the loop work, or alter whether it is alive. */
  wake(): void {
    if (!this.#attached || this.#running) return
    if (this.#awaited) this.#hasChanged = true
    else this.#ring()
    if (this.#awaited !== 'ring' || this.#isReviewDue) return
    this.#isReviewDue = true
    nextTick(this.#reviewHold)
  }

  /** A change that leaves nothing referenced must not give Node another iteration, and so another 'beforeExit'. */
  readonly #reviewHold = (): void => {
    this.#isReviewDue = false
    if (this.#awaited !== 'ring' || this.#running) return
    this.flush()
    this.native.holdIfAlive()
  }

  /** Whether an immediate of the bridge's own is waiting. */
  get isLooking(): boolean {
    return this.#isLookSet
  }

  #ring(): void {
    this.#awaited = 'ring'
    this.native.ring()
  }

  /** Runs in Node's poll phase, so that callbacks stand to its timers and immediates as its own I/O callbacks do. */
  readonly #turn = (call = HostCall.Ready): void => {
    if (call === HostCall.Pending) return this.#runPending()
    if (call === HostCall.Busy) return void (this.#awaited === 'lingering' && this.#lookLater())
    this.#isAfterImmediates ||= call === HostCall.Lingering
    if (!this.#running) {
      // Node would answer a further ring before the immediates that the last turn has set.
      if (!this.#attached || !this.#isAfterImmediates) return
      this.#awaited = undefined
      this.#hasChanged = false
      this.#begin(NativeRunMode.Turn)
    }
    if (this.#drive() === undefined || !this.#attached) return
    this.#isAfterImmediates = false
    if (runLinger(this.key)) this.#awaited = 'lingering'
    else this.#lookLater()
  }

  /** Whatever has deferred those callbacks has also asked for a turn, which is still to come. */
  #runPending(): void {
    // Without a way to run ticks, each callback needs a ring of its own.
    if (this.#running || !runTicks) return
    this.#begin(NativeRunMode.Pending)
    this.#drive()
    this.wake()
  }

  #lookLater(): void {
    this.#awaited = 'look'
    if (!this.#isLookSet) inCheckPhase(this.#look)
    this.#isLookSet = true
  }

  readonly #look = (): void => {
    this.#awaited = undefined
    this.#isLookSet = false
    this.#isAfterImmediates = true
    if (!this.#attached || this.#running) return
    const next = this.#hasChanged ? NextStep.Ring : runLook(this.key)
    if (next === NextStep.Ring) this.#ring()
    else if (next === NextStep.LookAgain) this.#lookLater()
  }
}
