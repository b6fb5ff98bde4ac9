import binding = require('../bridge/binding.js')
import { EventKind } from '../bridge/binding.js'
import { nextTick } from '../bridge/at-load.js'
import { RequestQueue } from '../bridge/request.js'
import { attempt, check, errorCodes, type ErrorSubject, UvError } from '../bridge/error.js'
import { type Loop, loopOrDefault } from './loop.js'
import { checkInteger, checkOptionalCallback } from '../arguments/validate.js'

/** libuv's names for the kinds of handle, and 'watcher' for that of `uvium/watch`. */
export type HandleType =
  | 'async'
  | 'check'
  | 'fs_event'
  | 'fs_poll'
  | 'idle'
  | 'pipe'
  | 'poll'
  | 'prepare'
  | 'process'
  | 'signal'
  | 'tcp'
  | 'timer'
  | 'tty'
  | 'udp'
  | 'watcher'

const CLOSING = 1
const CLOSED = 2
const UNREFERENCED = 4

/** Like `peek`. A datagram that is staged may be what gives the handle its socket. */
function peekAtDescriptor(handle: Handle, syscall: string): number {
  const key = handle.peek(syscall)
  handle.loop.bridge.datagrams?.flush(key)
  return key
}

/** What all handles share. The loop keeps a handle until it is closed. */
export abstract class Handle {
  /** The loop that the handle belongs to. */
  readonly loop: Loop
  /** @internal */
  readonly id: number
  #state = 0
  #closeCallbacks: RequestQueue<() => void> | undefined

  protected constructor(loop?: Loop) {
    this.loop = loopOrDefault(loop)
    this.loop.assertOpen('init')
    this.id = this.loop.bridge.add(this)
  }

  /** Which kind of handle this is. */
  abstract get type(): HandleType

  /** Whether the handle is started: waiting, reading, listening or the like. */
  get active(): boolean {
    return !this.closing && binding.handleIsActive(this.loop.bridge.key, this.id)
  }

  /** Whether the handle is closing or closed. */
  get closing(): boolean {
    return (this.#state & CLOSING) !== 0
  }

  /** Whether closing has finished. */
  get closed(): boolean {
    return (this.#state & CLOSED) !== 0
  }

  /** Whether the handle keeps the loop alive while it is active. */
  get hasRef(): boolean {
    return (this.#state & UNREFERENCED) === 0
  }

  /** Makes the handle keep the loop alive while it is active, as it does at first. */
  ref(): this {
    this.setRef(this.use('ref'), true)
    this.#state &= ~UNREFERENCED
    return this
  }

  /** Lets the loop end although the handle is active. */
  unref(): this {
    this.setRef(this.use('unref'), false)
    this.#state |= UNREFERENCED
    return this
  }

  /** The descriptor. Throws EINVAL for a kind of handle that has none, and EBADF if it has none yet. */
  fileno(): number {
    return check(binding.handleFileno(peekAtDescriptor(this, 'fileno'), this.id), 'fileno')
  }

  /** Sets the socket's send buffer size, if one is given, and returns it. Linux reports twice what was set. */
  sendBufferSize(size = 0): number {
    checkInteger(size, 'size')
    return check(
      binding.handleSendBufferSize(peekAtDescriptor(this, 'sendBufferSize'), this.id, size),
      'sendBufferSize',
    )
  }

  /** Sets the socket's receive buffer size, if one is given, and returns it. Linux reports twice what was set. */
  recvBufferSize(size = 0): number {
    checkInteger(size, 'size')
    return check(
      binding.handleRecvBufferSize(peekAtDescriptor(this, 'recvBufferSize'), this.id, size),
      'recvBufferSize',
    )
  }

  /**
   * Stops the handle and releases its descriptor. Requests in flight end with ECANCELED, and then `callback` runs.
   * May be repeated.
   */
  close(callback?: () => void): void {
    checkOptionalCallback(callback)
    if (this.closed) {
      if (callback) nextTick(callback)
      return
    }
    if (callback) (this.#closeCallbacks ??= new RequestQueue()).push(callback)
    if (this.closing) return
    this.release()
    this.closeNative(this.use('close'))
    this.#state |= CLOSING
  }

  /** @internal For a handle that has nothing native to close. */
  protected retire(): void {
    this.release()
    this.#state |= CLOSING | CLOSED
    this.loop.bridge.retire(this.id)
  }

  /** Calls `close()`. */
  [Symbol.dispose](): void {
    this.close()
  }

  /** Calls `close()`, and waits until the loop has finished closing. */
  [Symbol.asyncDispose](): Promise<void> {
    return new Promise((resolve) => this.close(() => resolve()))
  }

  /** @internal */
  receive(kind: EventKind, first: number, second: number): void {
    if (kind !== EventKind.Closed) return this.onEvent(kind, first, second)
    const { bridge } = this.loop
    this.#state |= CLOSED
    const request = this.#closeCallbacks?.shift()
    if (this.#closeCallbacks?.isEmpty === false) bridge.repeatRecord()
    else bridge.remove(this.id)
    if (request) bridge.call(request)
  }

  /** @internal */
  protected abstract onEvent(kind: EventKind, first: number, second: number): void

  /** @internal Called as closing begins: drops the callbacks that must not run any more. */
  protected abstract release(): void

  /** @internal The requests in flight, by name. */
  requests(): string[] {
    return []
  }

  /** @internal In one native call, so that a Worker's end cannot leave the duplicate without an owner. */
  openDuplicate(fd: number): this {
    check(binding.handleOpenDuplicate(this.peek('open'), this.id, fd), 'open')
    this.opened()
    return this
  }

  /** @internal After the native handle has been given a descriptor. */
  opened(): void {}

  /** @internal */
  protected setRef(key: number, referenced: boolean): void {
    binding.handleSetRef(key, this.id, referenced)
  }

  /** @internal */
  protected closeNative(key: number): void {
    // Timers that were closed earlier must call back earlier.
    this.loop.bridge.timers.flush(key)
    binding.handleClose(key, this.id)
  }

  /** @internal Makes the native side. If that fails, the handle never existed. */
  protected init<T>(make: (key: number) => T, syscall = 'init', subject?: ErrorSubject): T {
    try {
      return attempt(syscall, () => make(this.loop.bridge.key), subject)
    } catch (error) {
      this.loop.bridge.remove(this.id)
      throw error
    }
  }

  /** @internal For an operation that leaves the loop's work as it is. Returns the loop's key. */
  peek(syscall: string): number {
    if (this.closing) throw new UvError(errorCodes.EBADF, syscall, {}, `the ${this.type} handle is closed`)
    return this.loop.bridge.key
  }

  /** @internal For an operation that may give the loop work. */
  protected use(syscall: string): number {
    const key = this.peek(syscall)
    this.loop.bridge.wake()
    return key
  }
}
