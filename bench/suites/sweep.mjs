// The sweep's rows that have a target, as benchmarks that can be recorded. `sweep/run.mjs` runs all of its rows.
import { unchanged, versus } from '../harness/contenders.mjs'
import { setUpStage } from '../sweep/stage.mjs'
import { TARGETS } from '../sweep/targets.mjs'

const { NODE, REGISTER } = unchanged()
/** fs.mjs measures these too, and against Bun. */
const RECORDED_ELSEWHERE = /^read(File|dir) /

function benchmarkOf([row, target]) {
  const [, work, width] = /(.*) x(\d+)$/.exec(row)
  let stage
  return {
    name: `sweep-${row.replace(/\W+/g, '-')}`,
    title: width === '1' ? work : `${work}, ${width} in flight`,
    rounds: 15,
    generations: 3,
    metrics: { rate: { unit: 'calls/s' } },
    setUp: async () => (stage = await setUpStage()),
    async start({ runtime, flags }) {
      const contender = stage.start(runtime, flags !== undefined)
      await contender.rate(row, 300)
      return contender
    },
    measure: async (contender) => ({ rate: await contender.rate(row, 150) }),
    comparisons: [versus('rate', REGISTER, NODE, target)],
  }
}

export default Object.entries(TARGETS)
  .filter(([row]) => !RECORDED_ELSEWHERE.test(row))
  .map(benchmarkOf)
