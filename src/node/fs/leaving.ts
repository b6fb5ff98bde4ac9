// Passes a call on to Node and hears of its end, so that later calls know what Node's pool is doing.
import { chain } from '../../bridge/promises.js'
import { noteFileRead, noteTransfer, noteWholeFile, type Way } from './bulk.js'
import { BY_PATH, inFlight, noteNodesCall } from './in-flight.js'
import { reviewRush } from './rush.js'
import type { Follower } from './run.js'
import { type Call, LEFT } from './stand-in.js'

/** Gets the result of a call that has succeeded, the length of the data that it was given, and how many ran beside it. */
type NoteSize = (result: unknown, given: number, others: number) => void

let calls = 0

/** How many were in flight before the call of this number or have come since, whichever is more. */
const othersBeside = (number: number, before: number) => Math.max(before, calls - number)

const lengthOf = (data: unknown) =>
  typeof data === 'string' ? data.length : ArrayBuffer.isView(data) ? data.byteLength : 0

/** A `FileHandle` gives an object. */
type Count = number | { bytesRead?: number; bytesWritten?: number }

const noteCount =
  (way: Way): NoteSize =>
  (result, _given, others) => {
    const count = result as Count
    const size = typeof count === 'number' ? count : (count.bytesRead ?? count.bytesWritten ?? 0)
    noteTransfer(way, size, others)
  }

const noteGiven: NoteSize = (_result, given) => noteWholeFile(given)

const SIZES: Record<string, NoteSize | undefined> = {
  appendFile: noteGiven,
  read: noteCount('cached'),
  readFile: (contents) => noteFileRead(lengthOf(contents)),
  readv: noteCount('copied'),
  write: noteCount('copied'),
  writeFile: noteGiven,
  writev: noteCount('copied'),
}

/** `name` is that of the function in node:fs. */
export function leavingWithCallback(name: string): Follower {
  const noteSize = SIZES[name]
  const leave: Call = (args, nodes, self) => {
    const callback = args[args.length - 1]
    if (typeof callback !== 'function') return LEFT
    const fd = typeof args[0] === 'number' ? args[0] : BY_PATH
    const given = noteSize === noteGiven ? lengthOf(args[1]) : 0
    const number = ++calls
    const before = inFlight()
    let hasEnded = false
    const observed = args.slice()
    observed[args.length - 1] = function (this: unknown, ...results: unknown[]) {
      hasEnded = true
      noteNodesCall(fd, -1)
      if (!results[0]) noteSize?.(results[1], given, othersBeside(number, before))
      reviewRush()
      return Reflect.apply(callback, this, results)
    }
    noteNodesCall(fd, 1)
    try {
      return Reflect.apply(nodes, self, observed)
    } catch (error) {
      // With a signal that is aborted already, the callback runs inside the call.
      if (hasEnded) throw error
      // Node has begun nothing. Its error must describe the program's own arguments.
      noteNodesCall(fd, -1)
      return LEFT
    }
  }
  return { leave, isOnDescriptor: (args) => typeof args[0] === 'number' }
}

/** Of a `FileHandle` that is open. */
export function descriptorIn(value: unknown): number | undefined {
  const fd = typeof value === 'object' && (value as { fd?: unknown } | null)?.fd
  return typeof fd === 'number' && fd >= 0 ? fd : undefined
}

/** For a function of node:fs/promises, or a method of a `FileHandle`. */
export function leavingWithPromise(name: string, isMethod = false): Follower {
  const noteSize = SIZES[name]
  const descriptorOf = (args: unknown[], self: unknown) => descriptorIn(isMethod ? self : args[0])
  const leave: Call = (args, nodes, self) => {
    const fd = descriptorOf(args, self) ?? BY_PATH
    const given = noteSize === noteGiven ? lengthOf(args[isMethod ? 0 : 1]) : 0
    const number = ++calls
    const before = inFlight()
    const promise = Reflect.apply(nodes, self, args) as Promise<unknown>
    noteNodesCall(fd, 1)
    return chain(
      promise,
      (result) => {
        noteNodesCall(fd, -1)
        noteSize?.(result, given, othersBeside(number, before))
        reviewRush()
        return result
      },
      (error) => {
        noteNodesCall(fd, -1)
        reviewRush()
        throw error
      },
    )
  }
  return { leave, isOnDescriptor: (args, self) => descriptorOf(args, self) !== undefined }
}
