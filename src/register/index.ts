// Steps into Node's modules as each is loaded. Nothing more of uvium is until the program uses one.
import { hasLoaded, moduleEntry, whenLoaded } from '../node/internals/loading.js'
import { syncImports } from '../node/internals/own-files.js'
import type { Seam } from '../node/internals/seam.js'
import { callbackStandIns, promiseStandIns, seams } from '../node/moves.js'
import { MODULE_NAMES, type ModuleName, placements } from '../node/placement.js'

export { dropInCounts } from '../node/placement.js'

const through =
  (...all: Seam[]) =>
  () => {
    for (const seam of all) whenLoaded(seam.loadedAs, () => seam.install())
  }

function moveFs(): void {
  const fs = process.getBuiltinModule('node:fs')
  const promises = () => process.getBuiltinModule('node:fs/promises')
  Object.assign(fs, callbackStandIns(fs))
  // Node's getter goes round the module of that name, whose loading we wait for.
  Object.defineProperty(fs, 'promises', { get: promises })
  whenLoaded(moduleEntry('fs/promises'), () => Object.assign(promises(), promiseStandIns(promises())))
}

function moveDns(): void {
  const hasPromises = hasLoaded(moduleEntry('internal/dns/promises'))
  through(seams.getaddrinfo, seams.getnameinfo)()
  if (hasPromises)
    Object.assign(process.getBuiltinModule('node:dns/promises'), { ...require('../node/dns/promised.js') })
}

const MOVES: Record<ModuleName, () => void> = {
  net: through(seams.listen),
  http: through(seams.listenForHttp),
  dgram: through(seams.newUdp, seams.openUdp, seams.recvStart),
  fs: moveFs,
  child_process: through(seams.newProcess, seams.spawn, seams.spawnSync),
  dns: moveDns,
}

function chosenModules(): ModuleName[] {
  const known: readonly string[] = MODULE_NAMES
  // No gain has been measured on Windows.
  const byDefault = process.platform === 'win32' ? [] : known
  const chosen = process.env.UVIUM_MODULES?.split(/[\s,]+/).filter(Boolean) ?? byDefault
  const unknown = chosen.find((name) => !known.includes(name))
  if (unknown) throw new TypeError(`UVIUM_MODULES names '${unknown}', which is none of: ${known.join(', ')}`)
  return chosen as ModuleName[]
}

if (process.versions.bun || process.versions.deno) {
  throw new Error("uvium/register works in Node only. Import uvium's modules by name instead")
}
for (const name of chosenModules()) {
  if (placements[name].isRegistered) continue
  placements[name].isRegistered = true
  placements[name].attempt('the module', MOVES[name])
}
syncImports()
