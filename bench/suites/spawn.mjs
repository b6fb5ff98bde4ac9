import { onNodes, versus } from '../harness/compare.mjs'
import { program, reported } from '../harness/processes.mjs'

const [OURS, NODE] = ['uvium/child_process', 'node:child_process']

const spawning = (name, title, mebibytes, ratio) => ({
  name,
  title,
  metrics: { rate: { unit: 'children/s' } },
  contenders: [...onNodes(NODE, OURS), { runtime: 'Bun', api: NODE }],
  measure: (contender) => reported(program('spawn.cjs', contender, mebibytes)),
  targets: versus('rate', OURS, NODE, ratio),
})

export default [
  spawning('spawn', 'Spawn `true` and wait', 0, 3),
  spawning('spawn-large', 'The same from a parent that holds 1 GiB', 1024, 8),
]
