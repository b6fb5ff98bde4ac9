// The tarball, installed in an empty project outside the checkout.
import { execSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import ava from 'ava'
import { publint } from 'publint'
import { withoutPackage } from './support/platform.mjs'
import { root, runNode, test } from './support/test.mjs'
import { fill } from './support/watching.mjs'

const read = (path) => readFileSync(join(root, path), 'utf8')
const manifest = JSON.parse(read('package.json'))
const ENTRIES = Object.keys(manifest.exports)
  .filter((entry) => entry !== './package.json')
  .map((entry) => entry.replace('.', 'uvium'))

const project = mkdtempSync(join(tmpdir(), 'uvium-'))
const installed = join(project, 'node_modules/uvium')
const inProject = (...args) => runNode(args, { cwd: project })

ava.before(() => {
  // Through a shell, since on Windows npm is a batch file.
  const env = { ...process.env, npm_config_pack_destination: project }
  const npm = (cwd, command) => execSync(`npm --silent --ignore-scripts ${command}`, { cwd, env, encoding: 'utf8' })
  writeFileSync(join(project, 'package.json'), '{ "private": true }')
  npm(root, 'pack')
  npm(project, `install --offline --no-audit ./uvium-${manifest.version}.tgz`)
})
ava.after.always(() => rmSync(project, { recursive: true }))

test('it installs alone, and publint has nothing to say', async (t) => {
  t.deepEqual(
    readdirSync(join(project, 'node_modules')).filter((name) => name[0] !== '.'),
    ['uvium'],
  )
  const { messages } = await publint({ pkgDir: installed, pack: false, strict: true })
  t.deepEqual(messages, [])
})

test('every entry works through import and require, with one state', async (t) => {
  const source = `for (const entry of ${JSON.stringify(ENTRIES)}) {
      import(entry).then((imported) => imported.default === require(entry) || console.log(entry))
    }
    require('uvium/fs').stat('.', (_error, stats) => console.log(stats.isDirectory()))`
  t.like(await inProject('-e', source), { code: 0, stdout: 'true\n' })
})

test(
  "the types check through import and require, and the drop-ins' are assignable to Node's",
  async (t) => {
    const dropIns = ['net', 'http', 'dgram', 'fs', 'fs/promises', 'dns', 'dns/promises', 'child_process', 'timers']
    const source = [
      ...ENTRIES.map((entry, at) => `import * as entry${at} from '${entry}'`),
      ...dropIns.map(
        (name) => `entry${ENTRIES.indexOf(`uvium/${name}`)} satisfies Omit<typeof import('node:${name}'), 'default'>`,
      ),
      `const size: number = entry0.fs.stat('.').size`,
      `// @ts-expect-error`,
      `new entry0.Tcp().bind({ host: '::1', port: '80' })`,
      `// @ts-expect-error`,
      `entry${ENTRIES.indexOf('uvium/net')}.connect(true)`,
    ].join('\n')
    fill(project, { 'imports.mts': source, 'requires.cts': source })
    const options = [
      ...'--noEmit --strict --module nodenext --types node --typeRoots'.split(' '),
      `${root}node_modules/@types`,
    ]
    const tsc = join(root, 'node_modules/typescript/bin/tsc')
    t.like(await inProject(tsc, ...options, 'imports.mts', 'requires.cts'), { code: 0, stdout: '' })
  },
  { skip: withoutPackage(`@typescript/typescript-${process.platform}-${process.arch}`) },
)

test('a missing or broken addon, or an unsupported platform, is named', async (t) => {
  const addon = (
    await inProject('-p', `require('uvium'), Object.keys(require.cache).find((name) => name.endsWith('.node'))`)
  ).stdout.trim()
  const failure = async (entry, before = '') =>
    (await inProject('-e', `${before}; try { require('${entry}') } catch (error) { console.log(error.message) }`))
      .stdout
  t.regex(
    await failure('uvium', `Object.defineProperty(process, 'platform', { value: 'aix' })`),
    /aix-\w+ is not supported/,
  )
  renameSync(addon, `${addon}.away`)
  t.context.after(() => renameSync(`${addon}.away`, addon))
  for (const entry of ['uvium', 'uvium/http', 'uvium/watch']) t.regex(await failure(entry), /addon for .* is missing/)
  writeFileSync(addon, 'no library')
  t.regex(await failure('uvium'), /addon for .* does not load: [^]*uvium\.[\w-]+\.node/)
})

test('every target has a package and a job, and every version is the same', (t) => {
  const packages = readdirSync(join(root, 'npm')).map((name) => JSON.parse(read(`npm/${name}/package.json`)))
  const targets = packages.map(
    ({ name }) => /\*\*(.*)\*\*/.exec(read(`${name.replace('uvium-', 'npm/')}/README.md`))[1],
  )
  t.deepEqual(targets.sort(), manifest.napi.targets.toSorted())
  t.deepEqual(read('.github/workflows/addons.yml').match(/(?<=target: )[\w-]+/g), manifest.napi.targets)
  const versions = [...packages.map(({ version }) => version), /^version = "(.*)"/m.exec(read('Cargo.toml'))[1]]
  t.deepEqual([...new Set(versions)], [manifest.version])
})

test('the build keeps the names of the classes', async (t) => {
  const { default: uvium } = await import('uvium')
  const exported = Object.entries(uvium).filter(([, value]) => typeof value === 'function' && value.prototype)
  t.true(exported.length > 15)
  t.deepEqual(
    exported.map(([, { name }]) => name),
    exported.map(([key]) => key),
  )
})
