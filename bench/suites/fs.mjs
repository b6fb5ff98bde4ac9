import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { unchanged, versus } from '../harness/contenders.mjs'
import { fillTree, scratchFolder } from '../harness/folders.mjs'
import { program, reported } from '../harness/processes.mjs'

const { NODE, REGISTER, BUN } = unchanged('node:fs/promises')
const TIME = { unit: 'ms', better: 'lower' }

const measuring =
  (work, inFlight) =>
  (contender, { folder }) =>
    reported(program('files.cjs', contender, work, folder, inFlight))

const onSmallFiles = (work, inFlight, title, ...comparisons) => ({
  name: `fs-${work}-${inFlight}`,
  title,
  rounds: 15,
  metrics: { rate: { unit: 'k calls/s' } },
  setUp: scratchFolder((folder) => {
    for (let index = 0; index < 1000; index++) writeFileSync(join(folder, `file-${index}`), Buffer.alloc(2000, index))
  }),
  measure: measuring(work, inFlight),
  comparisons,
})

const onBigFile = (work, title) => ({
  name: `fs-${work}`,
  title,
  metrics: { ms: TIME, peak: { unit: 'peak MiB', better: 'lower' } },
  setUp: scratchFolder((folder) => writeFileSync(join(folder, 'big'), Buffer.alloc(256 * 2 ** 20, 'x'))),
  measure: measuring(work),
  comparisons: [versus('ms', REGISTER, NODE, 1), versus('peak', REGISTER, NODE, 1)],
})

export default [
  onSmallFiles('stat', 64, '`stat`, 64 in flight', versus('rate', REGISTER, NODE, 3, 'fs.stat, 64 in flight')),
  onSmallFiles(
    'readFile',
    64,
    '`readFile` of 2 kB, 64 in flight',
    versus('rate', REGISTER, NODE, 1.5, 'fs.readFile of 2 kB, 64 in flight'),
    versus('rate', REGISTER, BUN, 1),
  ),
  onSmallFiles('stat', 1, '`stat`, one at a time', versus('rate', REGISTER, NODE, 1)),
  onSmallFiles('readFile', 1, '`readFile` of 2 kB, one at a time', versus('rate', REGISTER, NODE, 1)),
  {
    name: 'fs-readdir',
    title: 'Recursive `readdir` of 100,000 files',
    rounds: 15,
    metrics: { ms: TIME },
    setUp: scratchFolder(fillTree),
    measure: measuring('readdir'),
    comparisons: [versus('ms', REGISTER, NODE, 1.5), versus('ms', REGISTER, BUN, 1)],
  },
  onBigFile('readBig', '`readFile` of 256 MiB'),
  onBigFile('writeBig', '`writeFile` of 256 MiB'),
]
