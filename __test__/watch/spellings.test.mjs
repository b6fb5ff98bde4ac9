// The many ways in which Windows lets one path be written.
import { once } from 'node:events'
import fs from 'node:fs'
import { basename, join, sep, toNamespacedPath } from 'node:path'
import { FsEvent, fs as files } from 'uvium'
import chokidar3 from 'uvium/chokidar3'
import { changesSince, writeSnapshot } from 'uvium/watch'
import Watchpack from 'uvium/watchpack'
import { isWine, onWine, unlessWindows } from '../support/platform.mjs'
import { calledBack, scratch, test } from '../support/test.mjs'
import { fill, insist, mirror, observe, slashed, SOURCES } from '../support/watching.mjs'

const skip = unlessWindows('a path has these forms')
const withOtherDrive = (path) => path[0].toLowerCase() + path.slice(1)

/** To Wine, each folder in this one is a server. */
function shareOf(t) {
  const servers = join(process.env.WINECONFIGDIR.replace('\\??\\', ''), 'dosdevices/unc')
  const server = fs.mkdtempSync(join(fill(servers, { './': '' }), 'uvium-'))
  t.context.after(() => fs.rmSync(server, { recursive: true }))
  fill(server, { 'share/': '' })
  return `\\\\${basename(server)}\\share\\root`
}

/** How a path is given, and how events then begin if that differs. */
const FORMS = {
  'with slashes': [slashed, (path) => path],
  'with a final separator and dots': [(path) => `${path}\\sub\\..\\`, (path) => path],
  'with a small drive letter': [withOtherDrive],
  'in capitals': [(path) => path.toUpperCase()],
  'in the long form': [toNamespacedPath],
  'on a share': [(path) => path],
  'on a share, in the long form': [toNamespacedPath],
}

for (const [title, [give, begin = give]] of Object.entries(FORMS)) {
  const isShared = title.includes('share')
  test(
    `a root ${title}`,
    async (t) => {
      const root = fill(isShared ? shareOf(t) : scratch(t), { 'sub/old': '' })
      const { through } = await observe(t, begin(root), { paths: give(root), ignore: ['/sub/*.log'] })
      const handle = new FsEvent()
      const told = calledBack((done) => handle.start(give(root), done))
      fill(root, { 'New/': '', 'sub/a.log': '', 'sub/z/': '' })
      t.deepEqual(await told.finally(() => handle.close()), [null, 'New', 'rename'])
      t.deepEqual(await through('create sub/z'), ['create New', 'create sub/z'])
    },
    { skip: skip || (isShared && !isWine && 'only under Wine: a test can make a share') },
  )
}

for (const source of SOURCES) {
  test(
    `${source}: an entry is reported as its folder lists it, also when only its case changes`,
    async (t) => {
      const root = fill(scratch(t), { 'Folder/File': '1' })
      const { converged } = await mirror(t, root, { source })
      fs.appendFileSync(join(root, 'FOLDER/file'), '2')
      t.deepEqual([...new Set(await converged())], ['update Folder/File'])
      insist(() => fs.renameSync(join(root, 'Folder'), join(root, 'spare')))
      insist(() => fs.renameSync(join(root, 'spare'), join(root, 'FOLDER')))
      await converged()
      fs.unlinkSync(join(root, 'folder/FILE'))
      t.deepEqual(await converged(), ['delete FOLDER/File'])
    },
    { skip },
  )

  test(`${source}: a path can be longer than 260 characters`, async (t) => {
    const [root, deep] = [scratch(t), Array(6).fill('folder-'.repeat(8)).join(sep)]
    const { converged } = await mirror(t, root, { source })
    for (const text of ['1', '22']) {
      fill(root, { [join(deep, 'é😀')]: text })
      await converged()
    }
  })
}

test(
  'a root that is missing comes in any case, and is reported as it was given',
  async (t) => {
    const base = scratch(t)
    const { through } = await observe(t, join(base, 'way/file'))
    fill(base, { 'WAY/File': '1' })
    await through('create .')
    fs.unlinkSync(join(base, 'WAY/File'))
    t.is((await through('delete .')).at(-1), 'delete .')
  },
  { skip },
)

test(
  'unwatch and snapshots take another spelling',
  async (t) => {
    const [root, file] = [fill(scratch(t), { 'Gone/': '', 'kept/': '' }), join(scratch(t), 'snapshot')]
    const { watcher, through } = await observe(t, root)
    await writeSnapshot(root.toUpperCase(), file)
    await watcher.unwatch(withOtherDrive(join(root, 'gone').toUpperCase()))
    fill(root, { 'Gone/new/': '', 'kept/new/': '' })
    t.deepEqual(await through('create kept/new'), ['create kept/new'])
    t.deepEqual(
      (await changesSince(root, file)).map(({ path }) => path),
      [join(root, 'Gone/new'), join(root, 'kept/new')],
    )
  },
  { skip },
)

test(
  'watchpack answers each spelling of a file in that spelling',
  async (t) => {
    const file = join(fill(scratch(t), { file: '1' }), 'file')
    const [watcher, spellings] = [
      new Watchpack({ aggregateTimeout: 60_000 }),
      [file, withOtherDrive(file), file.toUpperCase(), slashed(file)],
    ]
    t.context.after(() => watcher.close())
    await once(watcher.add({ files: spellings }), 'ready')
    fs.appendFileSync(file, '2')
    while (watcher.aggregatedChanges.size < spellings.length) await once(watcher, 'change')
    t.deepEqual([...watcher.aggregatedChanges].sort(), spellings.sort())
  },
  { skip },
)

test(
  'chokidar 3 takes a backslash in a glob for a separator',
  async (t) => {
    const [root, seen] = [fill(scratch(t), { 'src/a.js': '', 'src/a.css': '', 'src/out/b.js': '' }), []]
    const watcher = chokidar3.watch(`${root}\\src\\**\\*.js`, { ignored: '**\\out\\*' })
    t.context.after(() => watcher.close())
    await once(
      watcher.on('add', (path) => seen.push(path)),
      'ready',
    )
    t.deepEqual(seen, [join(root, 'src/a.js')])
  },
  { skip },
)

test(
  'a name keeps its lone surrogate',
  async (t) => {
    const [root, name, handle] = [scratch(t), 'a\ud800', new FsEvent()]
    const { through } = await observe(t, root)
    const told = calledBack((done) => handle.start(root, done))
    await files.promises.mkdir(join(root, name))
    t.deepEqual(await told.finally(() => handle.close()), [null, name, 'rename'])
    t.deepEqual(await through(`create ${name}`), [`create ${name}`])
    await files.promises.rmdir(join(root, name))
  },
  { skip: skip || onWine('no such name can be stored') },
)
