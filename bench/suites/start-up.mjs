import { onNodes, versus } from '../harness/compare.mjs'
import { inBench, output, RUNTIMES } from '../harness/processes.mjs'

const PRELOADS = { 'empty preload': inBench('programs/empty.cjs'), register: 'uvium/register' }

export default [
  {
    name: 'start-up',
    title: 'Start-up of an empty program',
    rounds: 61,
    metrics: { ms: { unit: 'ms', better: 'lower' } },
    contenders: onNodes(...Object.keys(PRELOADS)),
    async measure({ runtime, api }) {
      const start = performance.now()
      await output([RUNTIMES[runtime], '--import', PRELOADS[api], inBench('programs/empty-main.cjs')])
      return { ms: performance.now() - start }
    },
    // At most 10% longer.
    targets: versus('ms', 'register', 'empty preload', 0.91, 0.91),
  },
]
