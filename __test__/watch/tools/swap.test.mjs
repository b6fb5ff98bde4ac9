// Real nodemon and webpack, in a project whose watchers have been swapped by the commands in the docs.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { promisify } from 'node:util'
import ava from 'ava'
import { isWindows, onWindows } from '../../support/platform.mjs'
import { PATIENCE, root, test } from '../../support/test.mjs'
import { assertWatched, fill } from '../../support/watching.mjs'

const project = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'uvium-')))
const at = (path) => join(project, path)
const ours = createRequire(import.meta.url)
const readJson = (path) => JSON.parse(fs.readFileSync(path, 'utf8'))

/** Stands for a tool that has moved on to a later chokidar. */
const MODERN = {
  'packages/modern/package.json': '{ "name": "modern", "version": "1.0.0", "dependencies": { "chokidar": "^4.0.0" } }',
  'packages/chokidar/package.json': '{ "name": "chokidar", "version": "4.0.3" }',
  'packages/chokidar/index.js': '',
}

/** Serves the packages in these folders. */
async function registryOf(folders) {
  const manifests = folders.map((folder) => readJson(join(folder, 'package.json')))
  const server = createServer(({ url, headers }, response) => {
    const [name, folder] = [decodeURIComponent(url.slice(1)), folders[/^\/(\d+)\.tgz$/.exec(url)?.[1]]]
    if (folder)
      return spawn('tar', ['-c', '--exclude=node_modules', basename(folder)], { cwd: dirname(folder) }).stdout.pipe(
        response,
      )
    const version = (one, index) => [one.version, { ...one, dist: { tarball: `http://${headers.host}/${index}.tgz` } }]
    const versions = manifests.map(version).filter(([, one]) => one.name === name)
    return response.end(JSON.stringify({ name, versions: Object.fromEntries(versions) }))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

/** What the commands come to, where there is no shell to run them. */
function swapByHand() {
  const standIn = (name, entry) => [
    `node_modules/${name}/index.js`,
    `module.exports = require(${JSON.stringify(ours.resolve(entry))})`,
  ]
  for (const name of ['nodemon', 'webpack', 'webpack-cli'])
    fs.cpSync(join(root, 'node_modules', name), at(`node_modules/${name}`), { recursive: true })
  fill(project, Object.fromEntries([standIn('chokidar', 'uvium/chokidar3'), standIn('watchpack', 'uvium/watchpack')]))
  process.env.NODE_PATH = join(root, 'node_modules')
}

ava.before(async () => {
  if (isWindows) return swapByHand()
  fill(project, { 'package.json': '{ "private": true }', ...MODERN })
  const places = Object.keys(readJson(join(root, 'package-lock.json')).packages).filter((place) => place !== '')
  const installed = places
    .map((place) => join(root, place))
    .filter((folder) => fs.existsSync(join(folder, 'package.json')))
  const registry = await registryOf([...installed, at('packages/modern'), at('packages/chokidar')])
  const [, commands] = /```sh\n(.*?)```/s.exec(fs.readFileSync(join(root, 'docs/watch-drop-ins.md'), 'utf8'))
  const settings = {
    npm_config_registry: `http://127.0.0.1:${registry.address().port}`,
    npm_config_noproxy: '127.0.0.1',
    npm_config_cache: at('.cache'),
    npm_config_audit: 'false',
    npm_config_ignore_scripts: 'true',
  }
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_/i.test(name))
  const options = { cwd: project, env: { ...Object.fromEntries(inherited), ...settings } }
  await promisify(execFile)(
    'sh',
    ['-ec', `npm install nodemon webpack webpack-cli modern\nnpm install --save-dev watchpack\n${commands}`],
    options,
  ).finally(() => registry.close())
  fs.symlinkSync(root, at('node_modules/uvium'))
})
ava.after.always(() => fs.rmSync(project, { recursive: true }))

/** `through` returns the lines that the tool prints, up to the next that matches. */
function started(t, script, ...args) {
  const child = spawn(process.execPath, [script, ...args], {
    cwd: project,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: PATIENCE,
  })
  const [lines, closed] = [createInterface(child.stdout)[Symbol.asyncIterator](), once(child, 'close')]
  t.context.after(() => (child.kill(), closed))
  async function through(last) {
    const seen = []
    while (!last.test(seen.at(-1))) {
      const { value, done } = await lines.next()
      if (done) throw new Error(`It ended after:\n${seen.join('\n')}`)
      seen.push(value)
    }
    return seen
  }
  return { through, pid: child.pid }
}

test(
  'every user of chokidar and watchpack gets uvium',
  (t) => {
    const seenBy = (user, name) => createRequire(at(`node_modules/${user}/index.js`))(name)
    t.is(seenBy('nodemon', 'chokidar'), ours('uvium/chokidar3'))
    t.is(seenBy('modern', 'chokidar'), ours('uvium/chokidar3'))
    t.is(seenBy('webpack', 'watchpack'), ours('uvium/watchpack'))
    t.is(createRequire(at('main.js')).resolve('watchpack'), at('node_modules/watchpack/index.js'))
  },
  { skip: onWindows('the commands in the docs need a POSIX shell') },
)

test(
  'the swapped packages have types',
  async (t) => {
    const source = `import { watch } from 'chokidar'
      import Watchpack = require('watchpack')
      // @ts-expect-error
      watch(1)
      // @ts-expect-error
      new Watchpack(1)`
    fill(project, { 'typed.cts': source })
    const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node']
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', ...types, 'typed.cts']
    const tsc = join(root, 'node_modules/typescript/bin/tsc')
    t.like(await promisify(execFile)(process.execPath, [tsc, ...flags], { cwd: project }), { stdout: '' })
  },
  { skip: onWindows('the commands in the docs need a POSIX shell') },
)

test('nodemon restarts once for each edit, and does not watch what it ignores', async (t) => {
  fill(project, {
    'app/main.js': 'console.log(require("./text"))',
    'app/text.js': 'module.exports = "v0"',
    'app/out/deep/a.js': '',
  })
  const { through, pid } = started(
    t,
    'node_modules/nodemon/bin/nodemon.js',
    '--verbose',
    '--ignore',
    'app/out',
    'app/main.js',
  )
  const start = await through(/clean exit/)
  if (!start.some((line) => /watching \d+ files/.test(line))) await through(/watching \d+ files/)
  assertWatched(project, ['app', 'app/out/deep', 'node_modules/webpack'], ['app'], pid)
  for (const version of ['v1', 'v2', 'v3']) {
    fill(project, { 'app/out/deep/a.js': version, 'app/text.js': `module.exports = "${version}"` })
    const lines = await through(/clean exit/)
    t.deepEqual(
      lines.flatMap((line) => line.match(/restarting|^v\d/) ?? []),
      ['restarting', version],
    )
  }
})

test('webpack --watch rebuilds once for each edit, and does not watch what it ignores', async (t) => {
  const config = () => ({
    mode: 'development',
    entry: './src/main.js',
    stats: 'none',
    watchOptions: { ignored: '**/src/pages/skipped', aggregateTimeout: 50 },
    plugins: [
      ({ hooks }) =>
        hooks.afterDone.tap('test', () => {
          const versions = require('fs')
            .readFileSync('dist/main.js', 'utf8')
            .match(/version-\d/g)
          // By then it is watching again.
          setImmediate(console.log, `built ${versions.sort()}`)
        }),
    ],
  })
  fill(project, {
    'webpack.config.js': `module.exports = ${config}`,
    'src/main.js': 'require("./text"); require.context("./pages")',
    'src/text.js': '"version-0"',
    'src/pages/kept/a.js': '',
    'src/pages/skipped/b.js': '',
  })
  const { through, pid } = started(t, 'node_modules/webpack-cli/bin/cli.js', '--watch')
  t.deepEqual(await through(/^built/), ['built version-0'])
  for (const [file, text, built] of [
    ['src/text.js', '"version-1"', 'version-1'],
    ['src/pages/kept/new.js', '"version-2"', 'version-1,version-2'],
    ['src/text.js', '"version-3"', 'version-2,version-3'],
  ]) {
    fill(project, { [file]: text })
    t.deepEqual(await through(/^built/), [`built ${built}`])
  }
  assertWatched(project, ['src/pages/kept', 'src/pages/skipped'], ['src/pages/kept'], pid)
})
