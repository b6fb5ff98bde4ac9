// Ordinary work with and without `register`. Prints the rows that are slower with it, and those that have a target.
// usage: npm run sweep -- [ROW-PATTERN] [--all] [--control] [--busy N] [--rounds N] [--ms N] [--node 20|26]
// With --control neither side has `register`, which shows how much of a difference is noise.
// With --busy that many other threads each want a whole core.
import { parseArgs } from 'node:util'
import { Worker } from 'node:worker_threads'
import { median } from '../harness/compare.mjs'
import rows from './rows.cjs'
import { setUpStage } from './stage.mjs'
import { FLOOR, TARGETS } from './targets.mjs'

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    all: { type: 'boolean' },
    busy: { type: 'string', default: '0' },
    control: { type: 'boolean' },
    rounds: { type: 'string', default: '5' },
    ms: { type: 'string', default: '25' },
    node: { type: 'string', default: '26' },
  },
})
const [rounds, milliseconds] = [Number(options.rounds), Number(options.ms)]
const names = [...rows.keys()].filter((name) => name.match(positionals[0]))
if (names.length === 0) throw new Error(`No row matches. There are:\n${[...rows.keys()].join('\n')}`)
if (!(rounds >= 1 && milliseconds > 0)) throw new Error('--rounds and --ms take positive numbers')

/** The advantage is the median over pairs of neighbouring samples, because the machine's speed drifts. */
async function measure(name, contenders) {
  const pairs = []
  const advantage = () => median(pairs.map(([nodes, ours]) => ours / nodes))
  for (const contender of contenders) await contender.rate(name, 2 * milliseconds)
  // A row that looks slow gets more samples. The first ones still count.
  while (pairs.length < rounds || (pairs.length < 3 * rounds && advantage() < 1)) {
    const pair = []
    for (const index of pairs.length % 2 ? [1, 0] : [0, 1])
      pair[index] = await contenders[index].rate(name, milliseconds)
    pairs.push(pair)
  }
  return { rates: [0, 1].map((index) => median(pairs.map((pair) => pair[index]))), advantage: advantage() }
}

const print = (name, ...cells) => console.log(name.padEnd(44) + cells.map((cell) => `${cell}`.padStart(10)).join(''))

for (let left = Number(options.busy); left > 0; left--) new Worker('for (;;);', { eval: true }).unref()
const stage = await setUpStage()
const contenders = [false, !options.control].map((isRegistered) => stage.start(`Node ${options.node}`, isRegistered))
const advantages = []
try {
  print(`Calls a second on Node ${options.node}`, 'without', 'with', 'advantage', 'target')
  for (const name of names) {
    const { rates, advantage } = await measure(name, contenders)
    const target = TARGETS[name] ?? FLOOR
    advantages.push(advantage)
    if (!options.all && advantage >= 1 && !TARGETS[name]) continue
    const figures = rates.map((rate) => Number(rate.toPrecision(3)))
    print(name, ...figures, advantage.toFixed(2), target, advantage < target ? 'missed' : '')
  }
} finally {
  await Promise.all(contenders.map((contender) => contender.stop()))
  stage.tearDown()
}
const under = (limit) => advantages.filter((advantage) => advantage < limit).length
console.log(
  `${names.length} rows, median ${median(advantages).toFixed(2)}: ${under(1)} under 1, ${under(FLOOR)} under ${FLOOR}`,
)
