// Puts each drop-in into Node's own module when that is loaded. Nothing more of uvium is until the program uses one.
import type Module from 'node:module'
import { installed, watchLoading } from '../node/builtins.js'
import { adaptSend, replaceChildProcess } from './child-process.js'
import { isProgram, replace } from './exports.js'
import { replaceNet } from './net.js'

const PATH_CALLS = `access appendFile chmod chown copyFile cp lchown link lstat lutimes mkdir mkdtemp mkstemp open opendir
  readdir readlink realpath rename rm rmdir stat statfs symlink truncate unlink utimes watch writeFile`
const FD_CALLS = 'close fchmod fchown fdatasync fstat fsync ftruncate futimes read readv write writev'

/** Node's getter `promises` goes round the module of that name, whose loading we wait for. */
function loadPromisesByName(name: 'fs' | 'dns'): void {
  Object.defineProperty(process.getBuiltinModule(name), 'promises', {
    get: () => process.getBuiltinModule(`${name}/promises`),
  })
}

function replaceFs(): void {
  const others = 'createReadStream createWriteStream exists readFile unwatchFile watchFile'
  replace('fs', { from: 'fs/index', functions: `${PATH_CALLS} ${FD_CALLS} ${others}` })
  loadPromisesByName('fs')
}

function replaceFsPromises(): void {
  replace('fs/promises', { from: 'fs/promises', functions: `${PATH_CALLS} mkdtempDisposable` })
  // Node 20 reads ES modules with this one, which must not load the addon.
  replace('fs/promises', { from: 'fs/promises', functions: 'readFile', audience: isProgram, asksUntilLoaded: true })
}

function replaceDgram(): void {
  replace('dgram', { from: 'dgram/index', functions: 'createSocket', classes: 'Socket', audience: isProgram })
}

function replaceDns(): void {
  replace('dns', { from: 'dns/index', functions: 'lookup lookupService' })
  loadPromisesByName('dns')
}

function chosenModules(): string[] {
  const known = ['net', 'http', 'dgram', 'fs', 'child_process', 'dns']
  const chosen = process.env.UVIUM_MODULES?.split(/[\s,]+/).filter(Boolean) ?? known
  const unknown = chosen.find((name) => !known.includes(name))
  if (unknown) throw new TypeError(`UVIUM_MODULES names '${unknown}', which is none of: ${known.join(', ')}`)
  return chosen
}

if (process.versions.bun || process.versions.deno) {
  throw new Error("uvium/register works in Node only. Import uvium's modules by name instead")
}
for (const name of chosenModules()) installed.add(name)
const hasAny = (...names: string[]) => names.some((name) => installed.has(name))
const whenLoaded = watchLoading()

if (hasAny('fs')) {
  replaceFs()
  whenLoaded('fs/promises', replaceFsPromises)
}
if (hasAny('net', 'http')) whenLoaded('net', replaceNet)
if (hasAny('dgram')) whenLoaded('dgram', replaceDgram)
if (hasAny('dns')) {
  whenLoaded('dns', replaceDns)
  whenLoaded('dns/promises', () => replace('dns/promises', { from: 'dns/promises', functions: 'lookup lookupService' }))
}
if (hasAny('net', 'http', 'dgram', 'child_process')) {
  whenLoaded('child_process', replaceChildProcess)
  adaptSend(process)
}
// For what has been imported already.
;(module.constructor as typeof Module).syncBuiltinESMExports()
