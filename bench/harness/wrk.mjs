import { inBench, launch, onClientCore, onServerCore, output } from './processes.mjs'

const MILLISECONDS = { us: 0.001, ms: 1, s: 1000 }

const METRICS = {
  rate: { unit: 'k requests/s' },
  p99: { unit: 'p99 ms', better: 'lower' },
}

export const BROWSER_HEADERS = {
  Connection: 'keep-alive',
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  Accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  'Accept-Language': 'en-GB,en;q=0.9',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'sec-ch-ua': '"Chromium";v="140"',
  'sec-ch-ua-mobile': '?0',
  'sec-ch-ua-platform': '"Linux"',
  'Sec-Fetch-Site': 'none',
  'Sec-Fetch-Mode': 'navigate',
  'Sec-Fetch-Dest': 'document',
  Cookie: 'id=0123456789abcdef0123456789abcdef; theme=dark',
}

async function wrk(port, seconds, { connections = 128, protocol = 'http', path = '/', headers, script }) {
  const flags = [
    ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '20s', '--latency'],
    Object.entries({ ...BROWSER_HEADERS, ...headers }).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    script ? ['-s', inBench(`programs/${script}`)] : [],
  ]
  const text = await output(onClientCore(['wrk', ...flags.flat(), `${protocol}://127.0.0.1:${port}${path}`]))
  if (/Non-2xx|Socket errors/.test(text)) throw new Error(`Requests failed:\n${text}`)
  const [, p99, unit] = /99%\s+([\d.]+)(\w+)/.exec(text)
  return {
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(text)[1]) / 1000,
    p99: p99 * MILLISECONDS[unit],
  }
}

/** The part of a benchmark that loads the HTTP server of `commandFor(contender)` with a browser's requests. */
export function underWrk(commandFor, { seconds = 1, ...load } = {}) {
  return {
    needs: ['wrk'],
    metrics: METRICS,
    rounds: 12,
    generations: 3,
    async start(contender) {
      const running = await launch(onServerCore(commandFor(contender)))
      await wrk(running.line, 2, load)
      return running
    },
    measure: ({ line: port }) => wrk(port, seconds, load),
  }
}
