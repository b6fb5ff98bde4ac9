import { onNode, versus } from '../harness/contenders.mjs'
import { inBench, output, RUNTIMES } from '../harness/processes.mjs'

const REGISTER = onNode('`register`', 'uvium/register')
const EMPTY = onNode('an empty preload', inBench('programs/empty.cjs'))

export default [
  {
    name: 'start-up',
    title: 'Start-up of an empty program',
    rounds: 61,
    metrics: { ms: { unit: 'ms', better: 'lower' } },
    async measure({ runtime, api }) {
      const start = performance.now()
      await output([RUNTIMES[runtime], '--import', api, inBench('programs/empty-main.cjs')])
      return { ms: performance.now() - start }
    },
    // At most 10% longer.
    comparisons: [versus('ms', REGISTER, EMPTY, 0.91, 'Start-up time')],
  },
]
