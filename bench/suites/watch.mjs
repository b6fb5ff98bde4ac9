import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fillTree, scratchFolder } from '../harness/folders.mjs'
import { program, reported } from '../harness/processes.mjs'

const onNode26 = (api) => ({ runtime: 'Node 26', api })
const target = (metric, ours, theirs, ratio) => ({
  metric,
  ours: `${ours}, Node 26`,
  theirs: `${theirs}, Node 26`,
  ratio,
})
const lower = (unit) => ({ unit, better: 'lower' })
const START = { ready: lower('ms until ready'), memory: lower('MiB added') }
const [OURS, PARCEL, OUR_PARCEL] = ['uvium/watch', '@parcel/watcher', 'uvium/parcel-watcher']
const REPLACED = ['chokidar', 'chokidar3', 'watchpack']
const SIZES = { '100,000 files': 100, '1,000,000 files': 1000 }
const [SMALL, LARGE] = Object.keys(SIZES)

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
    title: 'Watching 100,000 files in 10,100 folders',
    metrics: { ...START, lone: lower('ms to report a lone change'), next: lower('ms for one 100 ms after another') },
    contenders: [OURS, `${OURS} on notify`, PARCEL, OUR_PARCEL].map(onNode26),
    setUp: scratchFolder(fillTree),
    measure: (contender, { folder }) => reported(program('watch.cjs', contender, folder, 5)),
    targets: [
      target('ready', OURS, PARCEL, 4),
      target('memory', OURS, PARCEL, 1),
      target('lone', OURS, PARCEL, 1),
      target('next', OURS, PARCEL, 1),
      target('ready', OUR_PARCEL, PARCEL, 3),
      target('memory', OUR_PARCEL, PARCEL, 2),
    ],
  },
  {
    name: 'watch-ignore',
    title: 'Watching the same files with patterns that match none of them',
    rounds: 15,
    needs: ['git'],
    metrics: { ready: START.ready },
    contenders: [
      ...[OURS, OUR_PARCEL, PARCEL].flatMap((api) => [api, `${api} with globs`]),
      `${OURS} with gitignore`,
    ].map(onNode26),
    setUp: scratchFolder(fillRepository),
    measure: measureStart,
    targets: [
      target('ready', `${OURS} with globs`, OURS, 1),
      target('ready', `${OUR_PARCEL} with globs`, OUR_PARCEL, 1),
      target('ready', `${OUR_PARCEL} with globs`, `${PARCEL} with globs`, 3),
      target('ready', `${OURS} with gitignore`, OURS, 0.77),
    ],
  },
  {
    name: 'watch-drop-ins',
    title: 'Watching the same files with chokidar 6, chokidar 3 and watchpack',
    rounds: 3,
    metrics: START,
    contenders: REPLACED.flatMap((api) => [api, `uvium/${api}`]).map(onNode26),
    setUp: scratchFolder(fillTree),
    measure: measureStart,
    targets: REPLACED.flatMap((api) => [
      target('ready', `uvium/${api}`, api, 10),
      target('memory', `uvium/${api}`, api, 2),
    ]),
  },
  {
    name: 'watch-growth',
    title: 'Growth of `uvium/watch`, per 100,000 files',
    rounds: 3,
    metrics: START,
    contenders: Object.keys(SIZES).map(onNode26),
    setUp: scratchFolder((folder) => Object.values(SIZES).forEach((size) => fillTree(join(folder, `${size}`), size))),
    async measure({ api }, { folder }) {
      const { ready, memory } = await reported(program('watch.cjs', onNode26(OURS), join(folder, `${SIZES[api]}`), 0))
      return { ready: (ready * 100) / SIZES[api], memory: (memory * 100) / SIZES[api] }
    },
    targets: [target('ready', LARGE, SMALL, 0.8), target('memory', LARGE, SMALL, 0.8)],
  },
]
