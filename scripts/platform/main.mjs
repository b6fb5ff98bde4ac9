// Checks, builds and tests for a platform that is not this machine's. docs/platforms.md describes it.
import { rmSync } from 'node:fs'
import { join, relative } from 'node:path'
import { fail, installTools, root, runWith, scriptOf } from '../run.mjs'
import { AVA_COUNTS, follow, report, tally } from '../tally.mjs'
import linux from './linux.mjs'
import macos from './macos.mjs'
import { buildAddon, cargoEnvironment, clippy } from './rust.mjs'
import windows from './windows.mjs'

const PLATFORMS = { ...linux, windows, macos }

function nodeOf(platform) {
  const { launcher, node, env } = platform.machine()
  return { command: [...launcher, node], env }
}

async function ava(platform, args) {
  const { command, env } = nodeOf(platform)
  report([await tally([...command, relative(root, scriptOf('ava')), '--timeout=4m', ...args], AVA_COUNTS, env)])
}

const ACTIONS = {
  clippy,
  build: (platform) => buildAddon(platform, 'dev'),
  release: (platform) => buildAddon(platform, 'release'),
  ava,
  async test(platform, args) {
    installTools()
    buildAddon(platform, 'dev')
    await import('../build-typescript.mjs')
    await ava(platform, args)
    // `npm pack` would take it along.
    rmSync(join(root, platform.addon))
  },
  async node(platform, args) {
    const { command, env } = nodeOf(platform)
    process.exitCode = (await follow([...command, ...args], env)).code ?? 1
  },
  cargo(platform, args) {
    const { launcher = [], env } = platform.machine?.() ?? {}
    const runner = `CARGO_TARGET_${platform.target.toUpperCase().replaceAll('-', '_')}_RUNNER`
    runWith(
      { env: { ...env, ...cargoEnvironment(platform), [runner]: launcher.join(' ') || undefined } },
      'cargo',
      ...args,
    )
  },
}

const [action, name, ...args] = process.argv.slice(2)
if (!Object.hasOwn(ACTIONS, action) || !Object.hasOwn(PLATFORMS, name)) {
  fail(`Usage: npm run platform -- ${Object.keys(ACTIONS).join('|')} ${Object.keys(PLATFORMS).join('|')} [arguments]`)
}
if (!PLATFORMS[name].machine && !['clippy', 'cargo'].includes(action)) fail(`${name} can only be checked, with clippy.`)
await ACTIONS[action](PLATFORMS[name], args)
