import { onNode20, unchanged, versus } from '../harness/contenders.mjs'
import { program, reported } from '../harness/processes.mjs'

const { NODE, REGISTER, BUN } = unchanged('node:child_process')

const spawning = (name, title, mebibytes, ...comparisons) => ({
  name,
  title,
  rounds: 11,
  metrics: { rate: { unit: 'children/s' } },
  measure: (contender) => reported(program('spawn.cjs', contender, mebibytes)),
  comparisons,
})

export default [
  spawning(
    'spawn',
    'Spawn `true` and wait',
    0,
    versus('rate', REGISTER, NODE, 1, 'Spawning a child'),
    versus('rate', REGISTER, BUN),
    versus('rate', onNode20(REGISTER), onNode20(NODE), 2),
  ),
  spawning('spawn-large', 'The same from a parent that holds 1 GiB', 1024, versus('rate', REGISTER, NODE, 1)),
]
