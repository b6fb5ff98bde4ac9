import { onNode, versus } from '../harness/contenders.mjs'
import { program, reported } from '../harness/processes.mjs'

export default [
  {
    name: 'timers',
    title: 'A million timers started and fired',
    metrics: { ms: { unit: 'ms', better: 'lower' } },
    measure: (contender) => reported(program('timers.cjs', contender)),
    comparisons: [versus('ms', onNode('`Timer`', 'Timer'), onNode('setTimeout'), 1)],
  },
]
