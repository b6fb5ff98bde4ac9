// Puts the drop-ins into Node's own modules. Nothing more of uvium is loaded until the program uses one.
//
// On Node 20, `import net from 'node:net'` cannot be redirected without a thread, so the exports are replaced in place.
// Node's own code reads some of the same exports, and builds TLS and terminals on them. So those ask who is calling.
import type { ChildProcess } from 'node:child_process'
import type Module from 'node:module'
import { type Builtins, hasLoaded, installed, original, watchLoading } from '../node/builtins.js'

type Exports = Record<PropertyKey, unknown>
type AnyFunction = (...args: unknown[]) => unknown
/** Whether the code in this file should get ours. */
type Audience = (file: string) => boolean

const PATH_CALLS = `access appendFile chmod chown copyFile cp lchown link lstat lutimes mkdir mkdtemp mkstemp open opendir
  readdir readlink realpath rename rm rmdir stat statfs symlink truncate unlink utimes watch writeFile`
const FD_CALLS = 'close fchmod fchown fdatasync fstat fsync ftruncate futimes read readv write writev'

const firstFile = (_error: Error, frames: NodeJS.CallSite[]) => frames[0]?.getFileName() ?? ''

function fileOfCaller(callee: AnyFunction): string {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: string } = {}
  Reflect.set(Error, 'prepareStackTrace', firstFile)
  Reflect.set(Error, 'stackTraceLimit', 1)
  Error.captureStackTrace(holder, callee)
  // Where `Error` is frozen, this is a whole trace.
  const file = holder.stack!.replace(/^.*\n.*?\b(node:[^:]*):[^]*/, '$1')
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return file
}

/** `fetch` counts, and so does the code that copies exports for `import`. */
const isProgram: Audience = (file) => !/^node:(?!internal\/(deps\/undici|bootstrap\/realm))/.test(file)
const isHttp: Audience = (file) => /^node:(_http_|internal\/http\/)(server|agent|client)$/.test(file)

/** Has all that `nodes` has, such as `realpath.native` and the forms for `util.promisify`. */
function forwarder(nodes: AnyFunction, load: () => unknown, audience?: Audience): AnyFunction {
  let ours: AnyFunction | undefined
  function forward(this: unknown, ...args: unknown[]): unknown {
    const target = audience?.(fileOfCaller(forward)) === false ? nodes : (ours ??= load() as AnyFunction)
    return Reflect.apply(target, this, args)
  }
  for (const key of Reflect.ownKeys(nodes)) {
    const descriptor = Object.getOwnPropertyDescriptor(nodes, key)!
    if (key === 'prototype') continue
    if (descriptor.value === nodes) descriptor.value = forward
    else if (typeof descriptor.value === 'function') {
      descriptor.value = forwarder(descriptor.value, () => (load() as Exports)[key])
    }
    Object.defineProperty(forward, key, descriptor)
  }
  return forward
}

function replace(name: keyof Builtins, path: string, functions: string, classes = '', audience?: Audience): void {
  const [nodes, live] = [original(name), process.getBuiltinModule(name)] as unknown as Exports[]
  const ours = (key: string) => (require(`../node/${path}.js`) as Exports)[key]
  const present = (keys: string) => keys.split(/\s+/).filter((key) => key in nodes)
  for (const key of present(functions)) live[key] = forwarder(nodes[key] as AnyFunction, () => ours(key), audience)
  for (const key of present(classes)) {
    let assigned: unknown
    const get = (): unknown => {
      const file = fileOfCaller(get)
      if (key === 'Socket' && isHttp(file)) require('./listener-wrap.js')
      return audience!(file) ? (assigned ?? ours(key)) : nodes[key]
    }
    const set = (value: unknown) => void (assigned = value)
    Object.defineProperty(live, key, { configurable: true, enumerable: true, get, set })
  }
}

/** Node's getter `promises` goes round the module of that name, whose loading we wait for. */
function loadPromisesByName(name: 'fs' | 'dns'): void {
  Object.defineProperty(process.getBuiltinModule(name), 'promises', {
    get: () => process.getBuiltinModule(`${name}/promises`),
  })
}

function replaceFs(): void {
  const others = 'createReadStream createWriteStream exists readFile unwatchFile watchFile'
  replace('fs', 'fs/index', `${PATH_CALLS} ${FD_CALLS} ${others}`)
  loadPromisesByName('fs')
}

function replaceFsPromises(): void {
  replace('fs/promises', 'fs/promises', `${PATH_CALLS} mkdtempDisposable`)
  // Node 20 reads ES modules with this one, which must not load the addon.
  const nodes = original('fs/promises').readFile as AnyFunction
  let ours: AnyFunction | undefined
  function readFile(...args: unknown[]): unknown {
    if (!ours && isProgram(fileOfCaller(readFile))) ours = require('../node/fs/promises.js').readFile
    return (ours ?? nodes)(...args)
  }
  Object.assign(process.getBuiltinModule('fs/promises'), { readFile })
}

/** node:http builds on these exports of node:net when it is loaded, so it needs no change, and need not be loaded now. */
function replaceNet(): void {
  const [forPrograms, forHttp] = [installed.has('net'), installed.has('http')]
  const isHttpLoaded = ['server', 'agent'].some(
    (part) => hasLoaded(`_http_${part}`) || hasLoaded(`internal/http/${part}`),
  )
  const audience: Audience = (file) => (isHttp(file) ? forHttp && !isHttpLoaded : forPrograms && isProgram(file))
  replace('net', 'net/index', 'connect createConnection createServer', 'Server Socket Stream', audience)
  if (forHttp && isHttpLoaded) {
    replace('http', 'http/index', 'createServer', 'Server', isProgram)
    const { createConnection } = require('../node/net/index.js') as Builtins['net']
    Object.assign(original('http').Agent.prototype, { createConnection })
  }
}

/** Lets our sockets be sent over an IPC channel. */
function adaptSend(owner: { send?: unknown }): void {
  const send = owner.send as AnyFunction | undefined
  if (!send) return
  owner.send = function (this: unknown, ...args: unknown[]) {
    if (typeof args[1] !== 'object' || args[1] === null) return Reflect.apply(send, this, args)
    return (require('./send.js') as typeof import('./send.js')).sendHandle(send.bind(this), args)
  }
}

function replaceChildProcess(): void {
  // Node still spawns the children that have a channel, and they may be given our sockets.
  const prototype = original('child_process').ChildProcess.prototype as ChildProcess & { spawn: AnyFunction }
  const { spawn } = prototype
  prototype.spawn = function (options) {
    const { stdio } = Object(options) as { stdio?: unknown }
    if (Array.isArray(stdio) && stdio.some((entry) => entry?._handle)) {
      options = { ...(options as object), stdio: require('../node/child-process/child.js').stdioForNode(stdio) }
    }
    const result = spawn.call(this, options)
    adaptSend(this)
    return result
  }
  if (!installed.has('child_process')) return
  replace('child_process', 'child-process/index', 'exec execFile execFileSync execSync spawn spawnSync')
}

function replaceDns(): void {
  replace('dns', 'dns/index', 'lookup lookupService')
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
if (hasAny('dgram')) whenLoaded('dgram', () => replace('dgram', 'dgram/index', 'createSocket', 'Socket', isProgram))
if (hasAny('dns')) {
  whenLoaded('dns', replaceDns)
  whenLoaded('dns/promises', () => replace('dns/promises', 'dns/promises', 'lookup lookupService'))
}
if (hasAny('net', 'http', 'dgram', 'child_process')) {
  whenLoaded('child_process', replaceChildProcess)
  adaptSend(process)
}
// For what has been imported already.
;(module.constructor as typeof Module).syncBuiltinESMExports()
