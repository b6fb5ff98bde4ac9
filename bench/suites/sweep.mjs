// The sweep's rows that have a target, as benchmarks that can be recorded. `sweep/run.mjs` runs all of its rows.
import { onNodes, versus } from '../harness/compare.mjs'
import { setUpStage } from '../sweep/stage.mjs'
import { TARGETS } from '../sweep/targets.mjs'

const [OURS, NODE] = ['with register', 'without']

function benchmarkOf([row, ratio]) {
  const [, work, width] = /(.*) x(\d+)$/.exec(row)
  let stage
  return {
    name: `sweep-${row.replace(/\W+/g, '-')}`,
    title: `Under \`register\`: ${work}, ${width === '1' ? 'one at a time' : `${width} in flight`}`,
    rounds: 9,
    metrics: { rate: { unit: 'calls/s' } },
    contenders: onNodes(NODE, OURS),
    setUp: async () => (stage = await setUpStage()),
    async start({ runtime, api }) {
      const contender = stage.start(runtime, api === OURS)
      await contender.rate(row, 300)
      return contender
    },
    measure: async (contender) => ({ rate: await contender.rate(row, 150) }),
    targets: versus('rate', OURS, NODE, ratio, ratio),
  }
}

export default Object.entries(TARGETS).map(benchmarkOf)
