// The watcher is loaded at the first `watch`, since most programs that use files never need it.
import { placements } from '../placement.js'
import { type Call, LEFT } from './stand-in.js'

const watching = placements.fs.lazily('watch', () => require('./watch.js') as typeof import('./watch.js'))

export const watchCall =
  (name: 'watch' | 'watchAsIterator'): Call =>
  (...args) =>
    watching()?.[name](...args) ?? LEFT
