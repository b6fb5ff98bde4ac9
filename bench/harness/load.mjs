import { cpuTime, launch, output } from './processes.mjs'

export const CPU = { unit: 'CPU µs each', better: 'lower' }

/**
 * The part of a benchmark that keeps `server(contender)` up, and samples it under `load(port, seconds)`: a command that
 * prints the work done and the time taken.
 */
export function underLoad(server, load, { per = 1000, seconds = 0.25, rounds = 15, warmUp = load } = {}) {
  return {
    rounds,
    async start(contender) {
      const running = await launch(server(contender))
      await output(warmUp(running.line, 1))
      return running
    },
    async measure({ line: port, pid }) {
      const before = cpuTime(pid)
      const [done, elapsed] = (await output(load(port, seconds))).split(' ').map(Number)
      return { rate: done / elapsed / per, cpu: (cpuTime(pid) - before) / done }
    },
  }
}
