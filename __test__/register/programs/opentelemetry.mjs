import { once } from 'node:events'
import { createRequire } from 'node:module'
import { trace } from '@opentelemetry/api'
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { portOf, textOf } from './support.mjs'

const exporter = new InMemorySpanExporter()
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
provider.register()
new HttpInstrumentation().setTracerProvider(provider)
const require = createRequire(import.meta.url)
const [http, fs] = [require('node:http'), require('node:fs/promises')]

const server = http.createServer(async (request, response) => {
  await Promise.all([textOf(request), fs.stat('/')])
  trace.getTracer('test').startSpan(`work ${request.url}`).end()
  response.end()
})
const [port, agent] = [await portOf(server), new http.Agent({ keepAlive: true })]
for (const path of ['/a', '/b', '/c']) {
  const request = http.request({ host: '127.0.0.1', port, path, agent, method: 'POST' }).end('body')
  await textOf((await once(request, 'response'))[0])
}
agent.destroy()
await once(server.close(), 'close')

const spans = exporter.getFinishedSpans()
const lineage = (span) =>
  span
    ? `${span.name} ${span.kind} < ${lineage(spans.find((one) => one.spanContext().spanId === span.parentSpanContext?.spanId))}`
    : ''
if (spans.length !== 9) throw new Error(`${spans.length} spans`)
console.log(spans.map(lineage).sort().join('\n'))
