import { onNodes, versus } from '../harness/compare.mjs'
import { program, reported } from '../harness/processes.mjs'

export default [
  {
    name: 'timers',
    title: 'A million timers started and fired',
    metrics: { ms: { unit: 'ms', better: 'lower' } },
    contenders: [...onNodes('setTimeout', 'Timer'), { runtime: 'Bun', api: 'setTimeout' }],
    measure: (contender) => reported(program('timers.cjs', contender)),
    targets: versus('ms', 'Timer', 'setTimeout', 1),
  },
]
