// Reads the layouts that `watch.rs` writes.
import { Buffer, isUtf8 } from 'node:buffer'
import { sep } from 'node:path'
import { UvError } from '../bridge/error.js'
import { decodeName } from '../bridge/names.js'
import { type Entry, ENTRY_TYPES } from '../bridge/replies.js'

/** What a path is. */
export type Kind = Entry['type']

/** One change. */
export interface WatchEvent {
  /**
   * A folder is created before its contents and deleted after them, and is never updated. A rename takes a folder's
   * contents along, and never lands on a path that exists.
   */
  type: 'create' | 'update' | 'delete' | 'rename'
  /** Absolute. */
  path: string
  /** What the path is, or was. */
  kind: Kind
  /** Where a rename came from. */
  oldPath?: string
  /** The exact bytes of a `path` that is not UTF-8. */
  rawPath?: Buffer
  /** The exact bytes of an `oldPath` that is not UTF-8. */
  rawOldPath?: Buffer
  /** @internal With the native option `times`: an update that may be of another file. */
  isReplacement?: true
}

const TYPES: Record<string, WatchEvent['type']> = { c: 'create', u: 'update', o: 'update', d: 'delete', r: 'rename' }
const ZERO = '0'.charCodeAt(0)

function restoreText(event: WatchEvent, key: 'path' | 'oldPath', rawKey: 'rawPath' | 'rawOldPath'): void {
  const bytes = Buffer.from(event[key]!, 'latin1')
  event[key] = decodeName(bytes)
  if (!isUtf8(bytes)) event[rawKey] = bytes
}

/** @internal With the native option `times`: what was there when roots were added. */
export interface Inventory {
  /** One for each entry. */
  times: Float64Array
  /** Parents first. An entry that is gone has no time. */
  forEach(visit: (path: string, kind: Kind, time: number | undefined) => void): void
}

/** @internal It keeps no part of `message`. */
export function decodeInventory(message: Buffer): Inventory {
  const times = new Float64Array(message.readUInt32LE(1))
  const entries = Buffer.from(message.subarray(5 + message.copy(new Uint8Array(times.buffer), 0, 5)))
  const forEach: Inventory['forEach'] = (visit) => {
    let folder = ''
    decodeName(entries)
      .split('\0', times.length)
      .forEach((entry, at) => {
        const nameStart = Math.max(2, entry.lastIndexOf(sep) + 1)
        if (nameStart > 2) folder = entry.slice(2, nameStart)
        visit(
          folder + entry.slice(nameStart),
          ENTRY_TYPES[entry.charCodeAt(1) - ZERO],
          entry[0] === 'd' ? undefined : times[at],
        )
      })
  }
  return { times, forEach }
}

/** @internal Its first byte is passed over. */
export function decodeEvents(message: Buffer): WatchEvent[] {
  const decoded = message.toString()
  const isText = !decoded.includes('\ufffd')
  const text = isText ? decoded : message.toString('latin1')
  const events: WatchEvent[] = []
  // A lone change finds this code cold, and `split` would take as long as the rest.
  for (let at = 1, end; at < text.length; at = end + 1) {
    const between = text.indexOf('\0', at)
    end = text.indexOf('\0', between + 1)
    const event: WatchEvent = {
      type: TYPES[text[at]],
      path: text.slice(at + 2, between),
      kind: ENTRY_TYPES[text.charCodeAt(at + 1) - ZERO],
    }
    if (text[at] === 'o') event.isReplacement = true
    if (end > between + 1) event.oldPath = text.slice(between + 1, end)
    if (!isText) restoreText(event, 'path', 'rawPath')
    if (!isText && event.oldPath) restoreText(event, 'oldPath', 'rawOldPath')
    events.push(event)
  }
  return events
}

/** @internal */
export function decodeProblem(message: Buffer): UvError {
  const [errno, syscall, path, reason] = decodeName(message, 1).split('\0')
  return new UvError(Number(errno), syscall, path ? { path } : {}, reason || undefined)
}
