import { onNodes, versus } from '../harness/compare.mjs'
import { program } from '../harness/processes.mjs'
import { underWrk } from '../harness/wrk.mjs'

export default [
  {
    name: 'http-hello',
    title: 'HTTP hello, 128 connections',
    contenders: [...onNodes('node:http', 'uvium/http'), { runtime: 'Bun', api: 'node:http' }],
    ...underWrk((contender) => program('http-hello.cjs', contender)),
    targets: [...versus('rate', 'uvium/http', 'node:http', 1.3), ...versus('p99', 'uvium/http', 'node:http', 1)],
  },
]
