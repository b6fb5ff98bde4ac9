import { onNode, versus } from '../harness/contenders.mjs'
import { inBench, output, RUNTIMES } from '../harness/processes.mjs'

const REGISTER = onNode('`register`', 'uvium/register')
const EMPTY = onNode('an empty preload', inBench('programs/empty.cjs'))

const startUp = (name, title, file, target, chart) => ({
  name,
  title,
  rounds: 61,
  metrics: { ms: { unit: 'ms', better: 'lower' } },
  async measure({ runtime, api }) {
    const start = performance.now()
    await output([RUNTIMES[runtime], '--import', api, inBench(`programs/${file}`)])
    return { ms: performance.now() - start }
  },
  comparisons: [versus('ms', REGISTER, EMPTY, target, chart)],
})

export default [
  // At most 10% longer.
  startUp('start-up', 'Start-up of an empty program', 'empty-main.cjs', 0.91, 'Start-up of an empty program'),
  startUp('start-up-used', 'A program of one `stat`', 'one-stat.cjs', undefined, 'A whole program of one fs.stat'),
]
