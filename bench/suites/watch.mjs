import { join } from 'node:path'
import { fillTree, scratchFolder } from '../harness/folders.mjs'
import { program, reported } from '../harness/processes.mjs'

const onNode20 = (api) => ({ runtime: 'Node 20', api })
const target = (metric, ours, theirs, ratio) => ({
  metric,
  ours: `${ours}, Node 20`,
  theirs: `${theirs}, Node 20`,
  ratio,
})
const lower = (unit) => ({ unit, better: 'lower' })
const [OURS, PARCEL] = ['uvium/watch', '@parcel/watcher']
const SIZES = { '100,000 files': 100, '1,000,000 files': 1000 }
const [SMALL, LARGE] = Object.keys(SIZES)

export default [
  {
    name: 'watch',
    title: 'Watching 100,000 files in 10,100 folders',
    metrics: {
      ready: lower('ms until ready'),
      memory: lower('MiB added'),
      lone: lower('ms to report a lone change'),
      next: lower('ms for one 100 ms after another'),
    },
    contenders: [OURS, `${OURS} on notify`, PARCEL, 'uvium/parcel-watcher', 'chokidar', 'uvium/chokidar'].map(onNode20),
    setUp: scratchFolder(fillTree),
    measure: (contender, { folder }) => reported(program('watch.cjs', contender, folder, 5)),
    targets: [
      target('ready', OURS, PARCEL, 2.5),
      target('ready', OURS, 'chokidar', 15),
      target('memory', OURS, PARCEL, 1),
      target('lone', OURS, PARCEL, 1),
      target('next', OURS, PARCEL, 1),
    ],
  },
  {
    name: 'watch-growth',
    title: 'Growth of `uvium/watch`, per 100,000 files',
    rounds: 3,
    metrics: { ready: lower('ms until ready'), memory: lower('MiB added') },
    contenders: Object.keys(SIZES).map(onNode20),
    setUp: scratchFolder((folder) => Object.values(SIZES).forEach((size) => fillTree(join(folder, `${size}`), size))),
    async measure({ api }, { folder }) {
      const { ready, memory } = await reported(program('watch.cjs', onNode20(OURS), join(folder, `${SIZES[api]}`), 0))
      return { ready: (ready * 100) / SIZES[api], memory: (memory * 100) / SIZES[api] }
    },
    targets: [target('ready', LARGE, SMALL, 0.8), target('memory', LARGE, SMALL, 0.8)],
  },
]
