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
    rounds: { type: 'string', default: '6' },
    ms: { type: 'string', default: '25' },
    node: { type: 'string', default: '26' },
  },
})
const [rounds, milliseconds] = [Number(options.rounds), Number(options.ms)]
const names = [...rows.keys()].filter((name) => name.match(positionals[0]))
if (names.length === 0) throw new Error(`No row matches. There are:\n${[...rows.keys()].join('\n')}`)
if (!(rounds >= 1 && milliseconds > 0)) throw new Error('--rounds and --ms take positive numbers')

/** A process can stay a third slower at some work than its twin, so each side has several. */
const PAIRS = 3

/** The advantage is the median over neighbouring samples, because the machine's speed drifts. */
async function measure(name, pairs) {
  const samples = []
  const advantage = () => median(samples.map(([nodes, ours]) => ours / nodes))
  async function sample(warmUp, count, length) {
    for (const contender of pairs.flat()) await contender.rate(name, warmUp)
    for (let left = count; left > 0; left--) {
      const [pair, rates] = [pairs[samples.length % PAIRS], []]
      for (const side of samples.length % 2 ? [1, 0] : [0, 1]) rates[side] = await pair[side].rate(name, length)
      samples.push(rates)
    }
  }
  await sample(2 * milliseconds, rounds, milliseconds)
  // A row that looks slow gets time for V8 to compile it, and more samples. The first ones still count.
  if (advantage() < 1.05) await sample(20 * milliseconds, 4 * rounds, 2 * milliseconds)
  return { rates: [0, 1].map((side) => median(samples.map((rates) => rates[side]))), advantage: advantage() }
}

const print = (name, ...cells) => console.log(name.padEnd(44) + cells.map((cell) => `${cell}`.padStart(10)).join(''))

for (let left = Number(options.busy); left > 0; left--) new Worker('for (;;);', { eval: true }).unref()
const stage = await setUpStage()
const start = (isRegistered) => stage.start(`Node ${options.node}`, isRegistered)
const pairs = Array.from({ length: PAIRS }, () => [start(false), start(!options.control)])
const advantages = []
try {
  print(`Calls a second on Node ${options.node}`, 'without', 'with', 'advantage', 'target')
  for (const name of names) {
    const { rates, advantage } = await measure(name, pairs)
    const target = TARGETS[name] ?? FLOOR
    advantages.push(advantage)
    if (!options.all && advantage >= 1 && !TARGETS[name]) continue
    const figures = rates.map((rate) => Number(rate.toPrecision(3)))
    print(name, ...figures, advantage.toFixed(2), target, advantage < target ? 'missed' : '')
  }
} finally {
  await Promise.all(pairs.flat().map((contender) => contender.stop()))
  stage.tearDown()
}
const under = (limit) => advantages.filter((advantage) => advantage < limit).length
console.log(
  `${names.length} rows, median ${median(advantages).toFixed(2)}: ${under(1)} under 1, ${under(FLOOR)} under ${FLOOR}`,
)
