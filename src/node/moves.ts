// What goes where: each place at which uvium steps into Node's modules, with the part of uvium that is loaded for it.
// Every `require` is spelt out, so that a bundler finds it.
import { standInsFor } from './fs/stand-in.js'
import { followedWatchFile } from './fs/watch-file.js'
import { PLACES, Seam } from './internals/seam.js'
import type { AnyFunction } from './internals/shape.js'
import { placements } from './placement.js'

const netListen = (): typeof import('./net/listen.js') => require('./net/listen.js')
const httpListen = (): typeof import('./http/listen.js') => require('./http/listen.js')
const datagrams = (): typeof import('./internals/datagrams.js') => require('./internals/datagrams.js')
const children = (): typeof import('./internals/spawn.js') => require('./internals/spawn.js')
const syncChildren = (): typeof import('./internals/spawn-sync.js') => require('./internals/spawn-sync.js')
const lookups = (): typeof import('./internals/lookups.js') => require('./internals/lookups.js')
const fileCallbacks = (): typeof import('./fs/callbacks.js') => require('./fs/callbacks.js')
const filePromises = (): typeof import('./fs/promising.js') => require('./fs/promising.js')

export const seams = {
  listen: new Seam(placements.net, PLACES.listen, () => netListen().listen),
  listenForHttp: new Seam(placements.http, PLACES.listenForHttp, () => httpListen().listen),
  newUdp: new Seam(placements.dgram, PLACES.newUdp, () => datagrams().getAsyncId),
  recvStart: new Seam(placements.dgram, PLACES.recvStart, () => datagrams().recvStart),
  newProcess: new Seam(placements.child_process, PLACES.newProcess, () => children().newHandle),
  spawn: new Seam(placements.child_process, PLACES.spawn, () => children().spawn),
  spawnSync: new Seam(placements.child_process, PLACES.spawnSync, () => syncChildren().spawnSync),
  getaddrinfo: new Seam(placements.dns, PLACES.getaddrinfo, () => lookups().getaddrinfo),
  getnameinfo: new Seam(placements.dns, PLACES.getnameinfo, () => lookups().getnameinfo),
}

const PATH_CALLS = `access appendFile chmod chown copyFile cp lchown link lstat lutimes mkdir mkdtemp open readdir
  readFile readlink realpath rename rm rmdir stat statfs symlink truncate unlink utimes watch writeFile`
const OTHER_CALLS = 'close exists fchmod fchown fdatasync fstat fsync ftruncate futimes read readv write writev'

export const callbackStandIns = (nodes: { watchFile: unknown }): Record<string, AnyFunction> => ({
  ...standInsFor(nodes, `${PATH_CALLS} ${OTHER_CALLS}`, () => fileCallbacks().calls),
  watchFile: followedWatchFile(nodes.watchFile as AnyFunction),
})

export const promiseStandIns = (nodes: object): Record<string, AnyFunction> =>
  standInsFor(nodes, PATH_CALLS, () => filePromises().calls)
