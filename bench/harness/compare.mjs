// Measures a benchmark's contenders in turn, and compares them round by round.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/**
 * `setUp` makes what all contenders share. `start` brings up one contender's server, which then stays up, so that
 * short samples can alternate faster than the machine's speed drifts.
 */
async function sample({ setUp, start, measure }, contenders, rounds) {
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
  const { name, title, metrics, comparisons, generations = 1 } = benchmark
  const contenders = [...new Set(comparisons.flatMap(({ ours, theirs }) => [theirs, ours]))]
  // Each generation is of fresh servers: how well V8 has compiled one varies from start to start.
  const samples = contenders.map(() => [])
  for (let left = generations; left > 0 && samples[0].length < rounds; left--) {
    const more = await sample(benchmark, contenders, Math.ceil((rounds - samples[0].length) / left))
    more.forEach((runs, index) => samples[index].push(...runs))
  }
  const valuesOf = (contender, metric) => samples[contenders.indexOf(contender)].map((run) => run[metric])
  const resultOf = (contender, metric) => ({ name: contender.name, value: median(valuesOf(contender, metric)) })

  const rows = comparisons.map(({ metric, target, chart, ...sides }) => {
    const [ours, theirs] = [resultOf(sides.ours, metric), resultOf(sides.theirs, metric)]
    const { unit, better } = metrics[metric]
    const pair = better === 'lower' ? [sides.theirs, sides.ours] : [sides.ours, sides.theirs]
    const [gains, bases] = pair.map((contender) => valuesOf(contender, metric))
    // Samples of one round have had the same machine. An idle server may use no CPU at all.
    const advantage = median(gains.map((gain, round) => (gain === bases[round] ? 1 : gain / bases[round])))
    return { unit, ours, theirs, advantage, target, chart }
  })
  return { name, title, rounds, rows }
}
