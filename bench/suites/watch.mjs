import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onNode, versus } from '../harness/contenders.mjs'
import { fillTree, scratchFolder } from '../harness/folders.mjs'
import { program, reported } from '../harness/processes.mjs'

const lower = (unit) => ({ unit, better: 'lower' })
const START = { ready: lower('ms until ready'), memory: lower('MiB added') }
const [OURS, PARCEL, OUR_PARCEL] = ['uvium/watch', '@parcel/watcher', 'uvium/parcel-watcher'].map((api) => onNode(api))
const using = ({ api }, option) => onNode(`${api} ${option}`)
const OUR_PARCEL_GLOBS = using(OUR_PARCEL, 'with globs')
const SMALL = { ...OURS, name: '100,000 files', branches: 100 }
const LARGE = { ...OURS, name: '1,000,000 files', branches: 1000 }

function replacing(api, chart) {
  const [ours, theirs] = [onNode(`uvium/${api}`), onNode(api)]
  return [versus('ready', ours, theirs, 10, chart), versus('memory', ours, theirs, 2)]
}

const measureStart = (contender, { folder }) => reported(program('watch.cjs', contender, folder, 0))

/** Every file is tracked, and none of the 120 patterns matches, so there is as much to watch as without them. */
function fillRepository(cwd) {
  fillTree(cwd)
  const lines = (_, at) => [`cache-${at}/`, `*.out${at}`, `/branch-${at}/**/tmp`, `debug-${at}.log*`]
  writeFileSync(join(cwd, '.gitignore'), Array.from({ length: 30 }, lines).flat().join('\n'))
  for (const args of ['init --quiet', 'add .']) execFileSync('git', args.split(' '), { cwd })
}

export default [
  {
    name: 'watch',
    title: '100,000 files in 10,100 folders',
    metrics: { ...START, lone: lower('ms to report a lone change'), next: lower('ms for one 100 ms after another') },
    setUp: scratchFolder(fillTree),
    measure: (contender, { folder }) => reported(program('watch.cjs', contender, folder, 11)),
    comparisons: [
      versus('ready', OURS, PARCEL, 4),
      versus('ready', OURS, using(OURS, 'on notify')),
      versus('ready', OUR_PARCEL, PARCEL, 3, '@parcel/watcher, ready on 100,000 files'),
      versus('memory', OURS, PARCEL, 1),
      versus('memory', OUR_PARCEL, PARCEL, 2),
      versus('lone', OURS, PARCEL, 1),
      versus('next', OURS, PARCEL, 1),
    ],
  },
  {
    name: 'watch-ignore',
    title: 'With patterns that match none of them',
    rounds: 15,
    needs: ['git'],
    metrics: { ready: START.ready },
    setUp: scratchFolder(fillRepository),
    measure: measureStart,
    comparisons: [
      versus('ready', using(OURS, 'with globs'), OURS, 1),
      versus('ready', using(OURS, 'with gitignore'), OURS, 0.77),
      versus('ready', OUR_PARCEL_GLOBS, OUR_PARCEL, 1),
      versus('ready', OUR_PARCEL_GLOBS, using(PARCEL, 'with globs'), 3),
    ],
  },
  {
    name: 'watch-drop-ins',
    title: 'The other drop-ins',
    rounds: 3,
    metrics: START,
    setUp: scratchFolder(fillTree),
    measure: measureStart,
    comparisons: [
      ...replacing('chokidar', 'chokidar, ready on 100,000 files'),
      ...replacing('chokidar3'),
      ...replacing('watchpack'),
    ],
  },
  {
    name: 'watch-growth',
    title: 'uvium/watch, for each 100,000 files',
    rounds: 3,
    metrics: START,
    setUp: scratchFolder((folder) =>
      [SMALL, LARGE].forEach(({ branches }) => fillTree(join(folder, `${branches}`), branches)),
    ),
    async measure(contender, { folder }) {
      const { branches } = contender
      const { ready, memory } = await measureStart(contender, { folder: join(folder, `${branches}`) })
      return { ready: (ready * 100) / branches, memory: (memory * 100) / branches }
    },
    comparisons: [versus('ready', LARGE, SMALL, 0.8), versus('memory', LARGE, SMALL, 0.8)],
  },
]
