import { cpuTime, launch, onClientCore, onServerCore, output } from './processes.mjs'

const MILLISECONDS = { us: 0.001, ms: 1, s: 1000 }

const METRICS = {
  rate: { unit: 'k requests/s' },
  p99: { unit: 'p99 ms', better: 'lower' },
  cpu: { unit: 'CPU µs each', better: 'lower' },
}

async function wrk(port, seconds) {
  const text = await output(
    onClientCore([
      'wrk',
      '-t1',
      '-c128',
      `-d${seconds}s`,
      '--timeout',
      '20s',
      '--latency',
      `http://127.0.0.1:${port}/`,
    ]),
  )
  if (/Non-2xx|Socket errors/.test(text)) throw new Error(`Requests failed:\n${text}`)
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(text)
  return {
    requests: Number(/(\d+) requests in/.exec(text)[1]),
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(text)[1]) / 1000,
    p99: p99 * MILLISECONDS[unit],
  }
}

/** The part of a benchmark that puts the HTTP server of `commandFor(contender)` under 128 connections. */
export function underWrk(commandFor) {
  return {
    needs: ['wrk'],
    metrics: METRICS,
    rounds: 25,
    async start(contender) {
      const running = await launch(onServerCore(commandFor(contender)))
      await wrk(running.line, 2)
      return running
    },
    async measure({ line: port, pid }) {
      const before = cpuTime(pid)
      const result = await wrk(port, 1)
      return { ...result, cpu: (cpuTime(pid) - before) / result.requests }
    },
  }
}
