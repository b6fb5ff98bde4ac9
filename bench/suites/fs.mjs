import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onNodes, versus } from '../harness/compare.mjs'
import { fillTree, scratchFolder } from '../harness/folders.mjs'
import { program, reported } from '../harness/processes.mjs'

const [OURS, NODE] = ['uvium/fs/promises', 'node:fs/promises']
const contenders = [...onNodes(NODE, OURS), { runtime: 'Bun', api: NODE }]
const againstBun = (metric) => ({ metric, ours: `${OURS}, Node 20`, theirs: `${NODE}, Bun`, ratio: 1 })
const TIME = { unit: 'ms', better: 'lower' }

const measuring =
  (work, inFlight) =>
  (contender, { folder }) =>
    reported(program('files.cjs', contender, work, folder, inFlight))

const onSmallFiles = (work, inFlight, title, targets) => ({
  name: `fs-${work}-${inFlight}`,
  title,
  metrics: { rate: { unit: 'k calls/s' } },
  contenders,
  setUp: scratchFolder((folder) => {
    for (let index = 0; index < 1000; index++) writeFileSync(join(folder, `file-${index}`), Buffer.alloc(2000, index))
  }),
  measure: measuring(work, inFlight),
  targets,
})

const onBigFile = (work, title) => ({
  name: `fs-${work}`,
  title,
  metrics: { ms: TIME, peak: { unit: 'peak MiB', better: 'lower' }, growth: { unit: 'MiB of that added by the call' } },
  contenders,
  setUp: scratchFolder((folder) => writeFileSync(join(folder, 'big'), Buffer.alloc(256 * 2 ** 20, 'x'))),
  measure: measuring(work),
  targets: [...versus('ms', OURS, NODE, 1), ...versus('peak', OURS, NODE, 1)],
})

export default [
  onSmallFiles('stat', 64, '`stat`, 64 in flight', versus('rate', OURS, NODE, 3, 3)),
  onSmallFiles('readFile', 64, '`readFile` of 2 kB, 64 in flight', [
    ...versus('rate', OURS, NODE, 6, 1.5),
    againstBun('rate'),
  ]),
  onSmallFiles('stat', 1, '`stat`, one at a time', versus('rate', OURS, NODE, 1)),
  onSmallFiles('readFile', 1, '`readFile` of 2 kB, one at a time', versus('rate', OURS, NODE, 1)),
  {
    name: 'fs-readdir',
    title: 'Recursive `readdir` of 100,000 files in 10,100 folders',
    metrics: { ms: TIME },
    contenders,
    setUp: scratchFolder(fillTree),
    measure: measuring('readdir'),
    targets: [...versus('ms', OURS, NODE, 1), againstBun('ms')],
  },
  onBigFile('readBig', '`readFile` of 256 MiB'),
  onBigFile('writeBig', '`writeFile` of 256 MiB'),
]
