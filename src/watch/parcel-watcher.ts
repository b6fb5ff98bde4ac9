// The API of @parcel/watcher.
import { constants } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import { invalidType, invalidValue } from '../arguments/errors.js'
import { errorCodes, UvError } from '../bridge/error.js'
import { fs } from '../fs/index.js'
import { checkFunction, checkObject } from '../arguments/validate.js'
import { escapeExpression, globExpression, isGlob, withoutLookarounds } from './glob.js'
import type { WatchEvent } from './messages.js'
import { type EngineOptions, NATIVE } from './options.js'
import * as snapshots from './snapshot.js'
import { isWithin, withSlashes } from './spelling.js'
import { watch, type Watcher } from './watcher.js'

/** Accepted, and of no effect. */
export type BackendType = 'fs-events' | 'watchman' | 'inotify' | 'windows' | 'kqueue' | 'brute-force'
/** A move is a deletion and a creation. */
export type EventType = 'create' | 'update' | 'delete'

/** Options of every function here. */
export interface Options {
  /** Paths, globs and expressions. The last two are matched against the path relative to the folder. */
  ignore?: (string | RegExp)[]
  /** Has no effect. */
  backend?: BackendType
}

/** One change. */
export interface Event {
  /** Absolute. */
  path: string
  /** What happened. */
  type: EventType
}

/** Gets each batch, or what could not be watched. */
export type SubscribeCallback = (error: Error | null, events: Event[]) => unknown

/** What `subscribe` resolves to. */
export interface AsyncSubscription {
  /** Stops watching. */
  unsubscribe(): Promise<void>
}

const DEBOUNCE_MS = 50

const below = (root: string, path: string) => withSlashes(relative(root, path))

/** Each is matched against the path relative to `root`. */
function readIgnored(root: string, options: Options = {}): EngineOptions {
  checkObject(options, 'options')
  const expressions = (Array.isArray(options.ignore) ? options.ignore : []).map((value) => {
    let source: string
    if (value instanceof RegExp) {
      if (value.flags) throw invalidValue('options.ignore', value, 'has flags. Flags are not supported')
      source = value.source
    } else if (typeof value !== 'string') {
      throw invalidType('options.ignore', 'an array of strings and RegExps', value)
    } else if (isGlob(value)) {
      source = globExpression(value).source
    } else {
      const path = resolve(root, value)
      source = isWithin(root, path) ? '^' : `^${escapeExpression(below(root, path))}$`
    }
    return {
      source,
      flags: '',
      outline: typeof value === 'string' ? withoutLookarounds(source) : undefined,
      isAbsolute: false,
    }
  })
  return { [NATIVE]: { expressions } }
}

/** One event for each path, sorted. A path that was deleted and then created has been updated. */
function toEvents(events: WatchEvent[]): Event[] {
  const types = new Map<string, EventType>()
  for (const { path, type } of events) {
    const earlier = types.get(path)
    if (earlier === 'create' && type === 'delete') types.delete(path)
    else if (earlier !== 'create') types.set(path, earlier === 'delete' ? 'update' : (type as EventType))
  }
  return [...types.keys()].sort().map((path) => ({ path, type: types.get(path)! }))
}

/** The engine would wait for a missing folder to appear. */
async function checkIsFolder(root: string): Promise<void> {
  const { mode } = await fs.promises.stat(root)
  if ((mode & constants.S_IFMT) !== constants.S_IFDIR) throw new UvError(errorCodes.ENOTDIR, 'watch', { path: root })
}

const subscriptions = new Set<{ key: string; callback: SubscribeCallback; watcher: Promise<Watcher> }>()

/** The same for every order and spelling of what is ignored. */
function keyOf(root: string, ignored: EngineOptions): string {
  const sources = new Set(ignored[NATIVE]!.expressions!.map(({ source }) => source))
  return [root, ...[...sources].sort()].join('\0')
}

/** Watches a folder and everything below it. */
export async function subscribe(
  folder: string,
  callback: SubscribeCallback,
  options?: Options,
): Promise<AsyncSubscription> {
  const root = resolve(folder)
  checkFunction(callback, 'callback')
  const settings = { ...readIgnored(root, options), renames: false, debounce: DEBOUNCE_MS, leading: true }
  const key = keyOf(root, settings)
  const start = () =>
    watch(root, { ...settings, onError: (error) => callback(error, []) }, (events) => {
      callback(null, toEvents(events))
    })
  const existing = [...subscriptions].find((other) => other.key === key && other.callback === callback)
  const subscription = existing ?? { key, callback, watcher: checkIsFolder(root).then(start) }
  subscriptions.add(subscription)
  try {
    await subscription.watcher
  } catch (error) {
    subscriptions.delete(subscription)
    throw error
  }
  return { unsubscribe: () => end(key, callback) }
}

/** Ends the subscription that was made with the same arguments, if there is one. */
export async function unsubscribe(folder: string, callback: SubscribeCallback, options?: Options): Promise<void> {
  const root = resolve(folder)
  await end(keyOf(root, readIgnored(root, options)), callback)
}

async function end(key: string, callback: SubscribeCallback): Promise<void> {
  for (const subscription of subscriptions) {
    if (subscription.key !== key || subscription.callback !== callback) continue
    subscriptions.delete(subscription)
    await (await subscription.watcher.catch(() => undefined))?.close()
  }
}

/** Records the state of a folder in the file `snapshot`, and resolves to that file's path. */
export async function writeSnapshot(folder: string, snapshot: string, options?: Options): Promise<string> {
  const root = resolve(folder)
  const ignored = readIgnored(root, options)
  await checkIsFolder(root)
  await snapshots.writeSnapshot(root, snapshot, ignored)
  return resolve(snapshot)
}

/** What has changed in a folder since the file `snapshot` was written. */
export async function getEventsSince(folder: string, snapshot: string, options?: Options): Promise<Event[]> {
  const root = resolve(folder)
  const ignored = readIgnored(root, options)
  // An older snapshot may hold what these leave out, which has not been deleted for that.
  const expressions = ignored[NATIVE]!.expressions!.map(({ source }) => new RegExp(source))
  const isWanted = (path: string): boolean =>
    path === root || (!expressions.some((one) => one.test(below(root, path))) && isWanted(dirname(path)))
  const events = await snapshots.changesSince(root, snapshot, ignored)
  return toEvents(events.filter(({ path }) => isWanted(path)))
}

export default { subscribe, unsubscribe, writeSnapshot, getEventsSince }
