import { dropIn, surrounded } from '../drop-in.js'
import { seams } from '../moves.js'

// Node's module takes the constructor as it is loaded.
seams.newProcess.install()
const nodes = process.getBuiltinModule('node:child_process')

const within = (around: <T>(call: () => T) => T, ...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, surrounded(nodes, name, around)]))

export = dropIn(nodes, {
  ...within((call) => seams.newProcess.during(() => seams.spawn.during(call)), 'exec', 'execFile', 'fork', 'spawn'),
  ...within((call) => seams.spawnSync.during(call), 'execFileSync', 'execSync', 'spawnSync'),
})
