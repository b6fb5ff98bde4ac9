// `gitignore: true` is compared with git itself.
import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { userInfo } from 'node:os'
import { join, relative } from 'node:path'
import fc from 'fast-check'
import { writeSnapshot } from 'uvium/watch'
import { onWindows, withoutProgram, withoutSymlinks, withoutUnreadableFiles } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'
import { assertWatched, attempt, fill, holds, observe, slashed } from '../support/watching.mjs'

const IDENTITY = '-c user.name=u -c user.email=u@example.com -c protocol.file.allow=always'.split(' ')
const git = (cwd, ...args) => execFileSync('git', [...IDENTITY, ...args], { cwd, encoding: 'utf8', stdio: 'pipe' })

const withoutGit = withoutProgram('git')

/** An empty home folder, for git and for the watcher. */
function newHome(t) {
  for (const name of Object.keys(process.env)) if (/^(GIT|XDG)_/.test(name)) delete process.env[name]
  process.env.GIT_CONFIG_NOSYSTEM = '1'
  return (process.env.HOME = scratch(t))
}

function repository(folder, files, ...options) {
  git(fill(folder, { './': '', ...files }), 'init', '--quiet', ...options)
  return folder
}

/** Git lists a submodule or another repository as one name. */
function filesByGit(folder) {
  const names = git(folder, 'ls-files', '-coz', '--exclude-standard').split('\0').slice(0, -1)
  return [...new Set(names)].flatMap((name) => {
    const stats = fs.lstatSync(join(folder, name), { throwIfNoEntry: false })
    return stats?.isDirectory()
      ? filesByGit(join(folder, name)).map((file) => slashed(join(name, file)))
      : stats
        ? name
        : []
  })
}

/** `agrees` fails unless the events so far leave just the files that git lists, and `extra`. Returns those. */
async function compared(t, root, options) {
  const files = new Set()
  const replay = ({ type, path, kind }) =>
    kind !== 'dir' && files[type === 'delete' ? 'delete' : 'add'](slashed(path.slice(root.length + 1)))
  const settings = {
    gitignore: true,
    initial: true,
    renames: false,
    onError: (error) => t.fail(error.message),
    ...options,
  }
  const { watcher } = await observe(t, root, settings, replay)
  async function agrees(...extra) {
    await watcher.flush()
    assert.deepEqual([...files].sort(), [...filesByGit(root), ...extra].sort())
    t.pass()
    return [...files].sort()
  }
  await agrees()
  return { agrees, watcher }
}

test(
  'odd lines are read as git reads them',
  async (t) => {
    const lines = [
      '\ufeff*.log',
      '!keep.log',
      'out/',
      '/top  ',
      '{a,b}',
      '#x',
      '\\#y',
      'space\\ ',
      '[]-]',
      '[z',
      'é?',
      'q\\',
    ]
    const names = [
      'a.log',
      'keep.log',
      'out/x',
      'sub/out',
      'top',
      'sub/top',
      '{a,b}',
      'a',
      '#x',
      '#y',
      'space ',
      '-',
      '[z',
      'éa',
      'éé',
      'q',
    ]
    const files = Object.fromEntries(names.map((name) => [name, '']))
    const root = repository(join(newHome(t), 'work'), { ...files, '.gitignore': lines.join('\r\n') })
    fs.symlinkSync('../.gitignore', join(fill(root, { 'linked/top': '' }), 'linked/.gitignore'))
    await compared(t, root)
  },
  { skip: withoutGit || withoutSymlinks },
)

test('the files of a repository are read, and read again, without git', async (t) => {
  const home = fill(newHome(t), {
    '.gitconfig': '[core]\nexcludesFile = ~/mine',
    mine: 'one',
    'work/.gitignore': '/a/b/two',
  })
  const names = ['one', 'two', 'three', 'FOUR', 'five'].map((name) => [`a/b/${name}`, ''])
  const own = {
    '.git/HEAD': 'ref: refs/heads/main',
    '.git/objects/': '',
    '.git/refs/': '',
    '.git/info/exclude': '**/b/three',
  }
  const top = fill(join(home, 'work'), { ...own, ...Object.fromEntries(names), 'a/.gitignore': 'b/four' })
  const { flushed, through } = await observe(t, join(top, 'a'), { gitignore: true, initial: true })
  t.deepEqual(
    await flushed(),
    ['.', '.gitignore', 'b', 'b/FOUR', 'b/five'].map((name) => `create ${name}`),
  )
  fill(top, { '.git/config': '[core]\nignoreCase = true' })
  t.deepEqual(await through('delete b/FOUR'), ['delete b/FOUR'])
  fs.unlinkSync(join(home, 'mine'))
  t.deepEqual(await through('create b/one'), ['create b/one'])
})

const FOLDERS = ['', 'd', 'd/e', 'Build', 'd/e/f']
const FILES = FOLDERS.flatMap((folder) => ['a', 'b.log', 'C.txt', 'ab1'].map((name) => join(folder, name)))
const PARTS =
  'a d e f build Build c.txt * * ** ** *.log ? a* *b* [a-d] [!a]* [[:alpha:]] ab[[:digit:]] *.TXT ?.* b.log'.split(' ')
const line = fc
  .tuple(
    fc.constantFrom('', '', '', '!', '!', '/', '!/'),
    fc.array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 3 }),
    fc.constantFrom('', '', '/'),
  )
  .map(([head, parts, tail]) => head + parts.join('/') + tail)
const IGNORE_FILES = [
  ...FOLDERS.map((folder) => join(folder, '.gitignore')),
  '.git/info/exclude',
  '../.config/git/ignore',
  '../mine',
]
const step = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.tuple(fc.constant('write'), fc.constantFrom(...IGNORE_FILES), fc.array(line, { maxLength: 4 })),
  },
  fc.tuple(fc.constant('remove'), fc.constantFrom(...IGNORE_FILES)),
  fc.tuple(
    fc.constantFrom('add --force', 'rm --cached --ignore-unmatch', 'add --force --intent-to-add'),
    fc.constantFrom(...FILES),
  ),
  fc.tuple(fc.constant('config core.ignoreCase'), fc.constantFrom('true', 'false')),
  fc.tuple(
    fc.constantFrom('config core.excludesFile', 'config --global core.excludesFile'),
    fc.constantFrom('~/mine', '../mine', ''),
  ),
  fc.tuple(fc.constant('update-index'), fc.constantFrom('--index-version=4', '--split-index')),
)

function take(root, [action, argument, lines]) {
  if (action === 'write') fill(root, { [argument]: lines.join('\n') })
  else if (action === 'remove') attempt(() => fs.unlinkSync(join(root, argument)))
  else git(root, ...action.split(' '), argument)
}

test(
  'random rules, settings and tracked files, before and while watching',
  async (t) => {
    const steps = fc.array(step, { minLength: 4, maxLength: 10 })
    const property = fc.asyncProperty(steps, steps, fc.constantFrom('sha1', 'sha256'), async (before, during, hash) => {
      const files = Object.fromEntries(FILES.map((name) => [name, '']))
      const root = repository(join(newHome(t), 'work'), files, `--object-format=${hash}`)
      for (const one of before) take(root, one)
      const { agrees, watcher } = await compared(t, root)
      for (const one of during) {
        take(root, one)
        await agrees()
      }
      await watcher.close()
    })
    await holds(property, 40)
  },
  { skip: withoutGit },
)

test(
  'a root below the top, or reached through a link, obeys the files above its real place',
  async (t) => {
    const home = newHome(t)
    const top = repository(join(home, 'work'), {
      '.gitignore': '/a/b/one',
      'a/.gitignore': 'two',
      'a/b/one': '',
      'a/b/two': '',
      'a/b/three': '',
    })
    fs.symlinkSync('work/a/b', join(home, 'link'))
    const watchers = [await compared(t, join(top, 'a/b')), await compared(t, join(home, 'link'))]
    git(top, 'add', '--force', 'a/b/two')
    fill(top, { '.gitignore': 'three' })
    for (const { agrees } of watchers) t.deepEqual(await agrees(), ['one', 'two'])
  },
  { skip: withoutGit || withoutSymlinks },
)

test(
  'worktrees, submodules and repositories inside others each have their own rules',
  async (t) => {
    const home = newHome(t)
    const [library, top] = [
      repository(join(home, 'library'), { 'a.log': '' }),
      repository(join(home, 'work'), { '.gitignore': '*.log\nvendor' }),
    ]
    const commit = (folder) => ['add .', 'commit -m first'].forEach((args) => git(folder, ...args.split(' ')))
    commit(library)
    git(top, 'submodule', 'add', '--force', library, 'vendor/library')
    commit(top)
    fill(top, { 'vendor/other': '', 'vendor/library/b.log': '', 'vendor/library/c': '', 'inner/d.log': '' })
    const main = await compared(t, top)
    git(join(top, 'inner'), 'init')
    fill(top, { '.git/modules/vendor/library/info/exclude': 'c' })
    t.deepEqual((await main.agrees()).slice(2), ['inner/d.log', 'vendor/library/a.log', 'vendor/library/b.log'])

    git(library, 'worktree', 'add', '../second')
    const second = await compared(t, fill(join(home, 'second'), { x: '', y: '' }))
    fill(library, { '.git/info/exclude': 'x\n*.log' })
    t.deepEqual(await second.agrees(), ['a.log', 'y'])
  },
  { skip: withoutGit },
)

test(
  'configuration is read with its includes, conditions and quoting',
  async (t) => {
    const home = newHome(t)
    const root = repository(join(home, 'work'), { a: '', b: '', c: '' }, '--initial-branch=main')
    fill(home, {
      '.gitconfig':
        '[Core] ; no\n\tExcludesFile = "~/no #a"\\\n  # none\n[includeIf "gitdir:~/elsewhere/"]path=to-c\n[include]\npath = more',
      more: '[includeIf "gitdir/i:WORK/"]\npath = deeper',
      deeper: '[includeIf "onbranch:topic/"]\npath = to-c',
      'to-c': '[core]\nexcludesfile = ~/no-c',
      'no #a': 'a',
      'no-c': 'c',
    })
    const { agrees } = await compared(t, root)
    t.deepEqual(await agrees(), ['b', 'c'])
    git(root, 'switch', '--create', 'topic/one')
    t.deepEqual(await agrees(), ['a', 'b'])
  },
  { skip: withoutGit },
)

test(
  "an include can depend on a remote, and a path can begin at a user's home",
  async (t) => {
    const home = newHome(t)
    const root = repository(join(home, 'work'), { a: '', b: '' })
    const { username, homedir } = userInfo()
    fill(home, {
      '.gitconfig': '[includeIf "hasconfig:remote.*.url:https://example.com/team/**"]\npath = team',
      team: `[core]\nexcludesFile = ~${username}/${relative(fs.realpathSync(homedir), home)}/no-a`,
      'no-a': 'a',
    })
    git(root, 'remote', 'add', 'origin', 'https://example.com/other/one')
    const { agrees } = await compared(t, root)
    t.deepEqual(await agrees(), ['a', 'b'])
    git(root, 'remote', 'add', 'second', 'https://example.com/team/two')
    t.deepEqual(await agrees(), ['b'])
  },
  { skip: withoutGit || onWindows('Git knows no ~user') },
)

function committed(t, files, ...options) {
  const root = repository(join(newHome(t), 'work'), files, ...options)
  git(root, 'add', '--force', '.')
  git(root, 'commit', '--message=first')
  return root
}

test(
  'core.worktree moves the top up or down, but not that of a linked worktree',
  async (t) => {
    const root = committed(t, { '.gitignore': '*.log', 'tracked.log': '' })
    git(root, 'worktree', 'add', '../second')
    const home = fill(join(root, '..'), { '.gitignore': '/work/a', 'work/a': '', 'work/b': '', 'second/c': '' })
    fill(root, { '.git/info/exclude': '/c', 'sub/c': '', 'sub/d.log': '' })
    const { agrees, watcher } = await compared(t, root)
    git(root, 'config', 'core.worktree', '../..')
    t.deepEqual(await agrees(), ['.gitignore', 'b', 'sub/c'])
    t.deepEqual(await (await compared(t, join(home, 'second'))).agrees(), ['.gitignore', 'tracked.log'])
    await watcher.close()

    const whole = await observe(t, root, { gitignore: true })
    git(root, 'config', 'core.worktree', '../sub')
    t.deepEqual((await whole.flushed()).sort(), ['create a', 'create sub/d.log', 'delete sub/c'])
    t.deepEqual(await (await compared(t, join(root, 'sub'))).agrees(), ['d.log'])
    fill(root, { '.git/info/exclude': '' })
    t.deepEqual(await whole.flushed(), ['create sub/c'])
  },
  { skip: withoutGit },
)

const hasReftable = !withoutGit && spawnSync('git', ['init', '-h'], { encoding: 'utf8' }).stdout.includes('ref-format')

test(
  'an include can depend on a branch that is kept in a reftable',
  async (t) => {
    for (const hash of ['sha1', 'sha256']) {
      const root = committed(t, { first: '' }, '--ref-format=reftable', `--object-format=${hash}`)
      const home = fill(join(root, '..'), {
        '.gitconfig': '[includeIf "onbranch:topic/"]\npath = topic\n[reftable]\nblockSize = 512',
        topic: '[core]\nexcludesFile = ~/no-a',
        'no-a': 'a',
      })
      const { agrees } = await compared(t, fill(root, { a: '' }))
      git(root, 'switch', '--create', 'topic/one')
      t.deepEqual(await agrees(), ['first'])
      // These push HEAD into an older table, and then out of the first block.
      for (const letter of 'ABCDEFG') git(root, 'update-ref', `${letter.repeat(60)}_HEAD`, 'HEAD')
      t.deepEqual(await agrees(), ['first'])
      git(root, 'pack-refs')
      t.deepEqual(await agrees(), ['first'])
      git(root, 'switch', '--detach')
      t.deepEqual(await agrees(), ['a', 'first'])
      git(root, 'worktree', 'add', '../second', 'topic/one')
      t.deepEqual(await (await compared(t, fill(join(home, 'second'), { a: '' }))).agrees(), ['first'])
    }
  },
  { skip: withoutGit || (!hasReftable && 'git has reftable from 2.45') },
)

test(
  'nothing is hidden in a folder while a sparse index has collapsed it',
  async (t) => {
    const root = committed(t, { '.gitignore': '*.log', 'in/a': '', 'out/sub/tracked.log': '' })
    git(root, 'sparse-checkout', 'set', '--sparse-index', 'in')
    // Otherwise git would expand the index as soon as it saw the files.
    git(root, 'config', 'sparse.expectFilesOutsideOfPatterns', 'true')
    const whole = await compared(t, root)
    fill(root, { 'out/sub/tracked.log': '' })
    const part = await compared(t, join(root, 'out/sub'))
    fill(root, { 'in/new.log': '', 'out/sub/new.log': '' })
    t.true((await whole.agrees('out/sub/new.log')).includes('out/sub/tracked.log'))
    await part.agrees('new.log')
    git(root, 'sparse-checkout', 'disable')
    for (const { agrees } of [whole, part]) await agrees()
  },
  { skip: withoutGit },
)

for (const form of ['--no-split-index', '--split-index']) {
  test(
    `a .gitignore that is only in the index may bring anything back, with ${form}`,
    async (t) => {
      const root = committed(t, { '.gitignore': '*.log', 'out/.gitignore': '!keep.log' })
      git(root, 'config', 'splitIndex.maxPercentChange', '100')
      git(root, 'update-index', form)
      fill(root, { 'a.log': '', 'out/sub/keep.log': '', 'out/b.log': '', 'out/own/.gitignore': 'c', 'out/own/c': '' })
      const { agrees } = await compared(t, root)
      git(root, 'update-index', '--skip-worktree', 'out/.gitignore')
      await agrees()
      fs.unlinkSync(join(root, 'out/.gitignore'))
      t.true((await agrees('out/b.log')).includes('out/sub/keep.log'))
      git(root, 'update-index', '--no-skip-worktree', 'out/.gitignore')
      t.false((await agrees()).includes('out/sub/keep.log'))
    },
    { skip: withoutGit },
  )
}

test(
  'a .git folder is a repository only once it is whole',
  async (t) => {
    const files = { '.gitignore': '*.log', 'part/a.log': '', 'part/.git/HEAD': 'ref: refs/heads/main\n' }
    const root = repository(join(newHome(t), 'work'), files)
    const { agrees } = await compared(t, root)
    t.deepEqual(await agrees(), ['.gitignore'])
    fill(root, { 'part/.git/objects/': '', 'part/.git/refs/': '' })
    t.deepEqual(await agrees(), ['.gitignore', 'part/a.log'])
    fill(root, { 'part/.git/HEAD': 'neither a branch nor a commit' })
    t.deepEqual(await agrees(), ['.gitignore'])
  },
  { skip: withoutGit },
)

test(
  'HEAD may be a link, also to a branch that has no file',
  async (t) => {
    const home = fill(newHome(t), {
      '.gitconfig': '[includeIf "onbranch:topic"]\npath = more',
      more: '[core]\nexcludesFile = ~/no-a',
      'no-a': 'a',
    })
    const root = repository(join(home, 'work'), { a: '', b: '' }, '--initial-branch=main')
    const { agrees } = await compared(t, root)
    fs.symlinkSync('refs/heads/topic', join(root, '.git/next'))
    fs.renameSync(join(root, '.git/next'), join(root, '.git/HEAD'))
    t.deepEqual(await agrees(), ['b'])
  },
  { skip: withoutGit || withoutSymlinks },
)

test(
  'a split index counts once its shared part has come',
  async (t) => {
    const home = newHome(t)
    const root = repository(join(home, 'work'), { '.gitignore': '*.log', 'a.log': '' })
    git(root, 'add', '--force', 'a.log')
    git(root, 'update-index', '--split-index')
    const shared = join(root, git(root, 'rev-parse', '--shared-index-path').trim())
    const [seen, codes] = [[], []]
    fs.renameSync(shared, join(home, 'away'))
    const options = { gitignore: true, onError: ({ code }) => codes.push(code) }
    const { watcher } = await observe(t, root, options, ({ path }) => seen.push(relative(root, path)))
    fs.renameSync(join(home, 'away'), shared)
    await watcher.flush()
    t.deepEqual([seen, codes], [['a.log'], ['EINVAL']])
  },
  { skip: withoutGit },
)

test(
  "an include goes by the real path of the folder that a file '.git' names",
  async (t) => {
    const home = fill(newHome(t), {
      '.gitconfig': '[includeIf "gitdir:work/"]\npath = more',
      more: '[core]\nexcludesFile = ~/no-a',
      'no-a': 'a',
      'work/.git': 'gitdir: ../elsewhere/.git',
      'work/a': '',
    })
    repository(join(home, 'elsewhere'), {})
    t.deepEqual(await (await compared(t, join(home, 'work'))).agrees(), ['a'])
  },
  { skip: withoutGit },
)

test(
  '25,000 lines are obeyed, and an ignored folder takes a watch only for what is tracked in it',
  async (t) => {
    const lines = Array.from({ length: 25_000 }, (_, at) => `${at % 2 ? '**/' : ''}*gen-${at}-[a-z]*`)
    const files = {
      '.gitignore': lines.join('\n'),
      'gen-24999-a/x': '',
      'gen-0-a/x': '',
      'gen-0-a/y/z': '',
      'gen-25000-a': '',
    }
    const root = repository(join(newHome(t), 'work'), files)
    git(root, 'add', '--force', 'gen-0-a/x')
    t.deepEqual(await (await compared(t, root)).agrees(), ['.gitignore', 'gen-0-a/x', 'gen-25000-a'])
    assertWatched(root, ['gen-24999-a', 'gen-0-a', 'gen-0-a/y'], ['gen-0-a'])
  },
  { skip: withoutGit },
)

test(
  'a file that is too large, damaged or unreadable is named, once',
  async (t) => {
    const root = repository(join(newHome(t), 'work'), { 'large/.gitignore': '', 'secret/.gitignore': '' })
    fs.truncateSync(join(root, 'large/.gitignore'), 101 * 2 ** 20)
    await t.throwsAsync(writeSnapshot(root, join(root, 'snapshot'), { gitignore: true }), { code: 'EFBIG' })
    fill(root, { '.git/index': 'DIRC and no more than this', '.git/config': '[core' })
    fs.chmodSync(join(root, 'secret/.gitignore'), 0)
    fs.chmodSync(join(root, '..'), 0o755)
    const script = async (_uvium, folder) => {
      const { watch } = require('uvium/watch')
      process.seteuid(process.geteuid() || 65534)
      const onError = ({ code, path }) => console.log(code, path.slice(folder.length + 1))
      const watcher = await watch(folder, { gitignore: true, source: 'poll', onError })
      await watcher.flush().then(() => watcher.close())
    }
    t.deepEqual(await linesOf(script, { args: [root] }), [
      'EINVAL .git/config',
      'EINVAL .git/index',
      'EFBIG large/.gitignore',
      'EACCES secret/.gitignore',
    ])
  },
  { skip: withoutGit || withoutUnreadableFiles },
)
