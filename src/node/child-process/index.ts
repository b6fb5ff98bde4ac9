import { dropIn, surrounded } from '../drop-in.js'
import type { Seam } from '../internals/seam.js'
import { seams } from '../moves.js'

const nodes = process.getBuiltinModule('node:child_process')

const through = (seam: Seam, ...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, surrounded(nodes, name, (call) => seam.during(call))]))

export = dropIn(nodes, {
  ...through(seams.spawn, 'exec', 'execFile', 'fork', 'spawn'),
  ...through(seams.spawnSync, 'execFileSync', 'execSync', 'spawnSync'),
})
