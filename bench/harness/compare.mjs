// Measures a benchmark's contenders in turn, and sets their medians against its targets.

export const label = ({ api, runtime }) => (runtime ? `${api}, ${runtime}` : api)

/** Each API on both versions of Node. */
export const onNodes = (...apis) => ['Node 20', 'Node 26'].flatMap((runtime) => apis.map((api) => ({ runtime, api })))

/** A target for `ours` against `theirs` on the same Node: one ratio for Node 20, and one for Node 26. */
export function versus(metric, ours, theirs, onNode20, onNode26 = 1) {
  return Object.entries({ 'Node 20': onNode20, 'Node 26': onNode26 }).map(([runtime, ratio]) => ({
    metric,
    ours: `${ours}, ${runtime}`,
    theirs: `${theirs}, ${runtime}`,
    ratio,
  }))
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/**
 * `setUp` makes what all contenders share. `start` brings up one contender's server, which then stays up, so that
 * short samples can alternate faster than the machine's speed drifts.
 */
async function sample({ contenders, setUp, start, measure }, rounds) {
  const fixture = await setUp?.()
  const [servers, samples] = [[], contenders.map(() => [])]
  try {
    for (const contender of contenders) servers.push(await start?.(contender))
    for (let round = 0; round < rounds; round++) {
      const order = [...contenders.keys()]
      for (const index of round % 2 ? order.reverse() : order) {
        samples[index].push(await measure(servers[index] ?? contenders[index], fixture))
      }
    }
  } finally {
    for (const server of servers) await server?.stop()
    await fixture?.tearDown()
  }
  return samples
}

export async function compare(benchmark, rounds = benchmark.rounds ?? 5) {
  const { name, title, metrics, contenders, targets, generations = 1 } = benchmark
  // Each generation is of fresh servers: how well V8 has compiled one varies from start to start.
  const samples = contenders.map(() => [])
  for (let left = generations; left > 0 && samples[0]?.length < rounds; left--) {
    const more = await sample(benchmark, Math.ceil((rounds - samples[0].length) / left))
    more.forEach((runs, index) => samples[index].push(...runs))
  }
  const mediansOf = (runs) => Object.keys(metrics).map((key) => [key, median(runs.map((run) => run[key]))])
  const rows = Object.fromEntries(contenders.map((one, i) => [label(one), Object.fromEntries(mediansOf(samples[i]))]))

  // Every ratio is an advantage: above 1 means that uvium is ahead.
  const verdicts = targets.flatMap(({ metric, ours, theirs, ratio }) => {
    if (!rows[ours] || !rows[theirs]) return []
    const quotient = rows[ours][metric] / rows[theirs][metric]
    return {
      metric,
      ours,
      theirs,
      target: ratio,
      measured: metrics[metric].better === 'lower' ? 1 / quotient : quotient,
    }
  })
  return { name, title, rounds, metrics, rows, verdicts }
}
