// What goes where: each place at which uvium steps into Node's modules, with the part of uvium that is loaded for it.
// Every `require` is spelt out, so that a bundler finds it.
import { standInsFor } from './fs/stand-in.js'
import { followedWatchFile } from './fs/watch-file.js'
import { PLACES, Seam } from './internals/seam.js'
import type { AnyFunction } from './internals/shape.js'
import { placements } from './placement.js'

const { net, http, dgram, child_process, dns } = placements

// Seams that share a part also share its loading, since one of them may hand on what only the other can take.
const netListen = net.lazily(PLACES.listen.what, (): typeof import('./net/listen.js') => require('./net/listen.js'))
const httpListen = http.lazily(PLACES.listenForHttp.what, (): typeof import('./http/listen.js') =>
  require('./http/listen.js'),
)
export const datagrams = dgram.lazily(PLACES.newUdp.what, (): typeof import('./internals/datagrams.js') =>
  require('./internals/datagrams.js'),
)
const children = child_process.lazily(PLACES.spawn.what, (): typeof import('./internals/spawn.js') =>
  require('./internals/spawn.js'),
)
const syncChildren = child_process.lazily(PLACES.spawnSync.what, (): typeof import('./internals/spawn-sync.js') =>
  require('./internals/spawn-sync.js'),
)
const lookups = dns.lazily(PLACES.getaddrinfo.what, (): typeof import('./internals/lookups.js') =>
  require('./internals/lookups.js'),
)
const fileCallbacks = (): typeof import('./fs/callbacks.js') => require('./fs/callbacks.js')
const filePromises = (): typeof import('./fs/promising.js') => require('./fs/promising.js')

export const seams = {
  listen: new Seam(net, PLACES.listen, () => netListen()?.listen),
  listenForHttp: new Seam(http, PLACES.listenForHttp, () => httpListen()?.listen),
  newUdp: new Seam(dgram, PLACES.newUdp, () => datagrams()?.getAsyncId),
  openUdp: new Seam(dgram, PLACES.openUdp, () => datagrams()?.open),
  recvStart: new Seam(dgram, PLACES.recvStart, () => datagrams()?.recvStart),
  newProcess: new Seam(child_process, PLACES.newProcess, () => children()?.newHandle),
  spawn: new Seam(child_process, PLACES.spawn, () => children()?.spawn),
  spawnSync: new Seam(child_process, PLACES.spawnSync, () => syncChildren()?.spawnSync),
  getaddrinfo: new Seam(dns, PLACES.getaddrinfo, () => lookups()?.getaddrinfo),
  getnameinfo: new Seam(dns, PLACES.getnameinfo, () => lookups()?.getnameinfo),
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
