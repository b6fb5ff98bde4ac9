// Installs the peers, and the link by which `uvium` resolves here. It runs before anything that imports those.
import { existsSync, readFileSync } from 'node:fs'
import { run } from '../scripts/run.mjs'
import { inBench } from './harness/processes.mjs'

const { dependencies } = JSON.parse(readFileSync(inBench('package.json'), 'utf8'))
if (!Object.keys(dependencies).every((name) => existsSync(inBench(`node_modules/${name}`)))) {
  run('npm', 'ci', '--prefix', 'bench')
}
