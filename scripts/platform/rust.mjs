// Cargo for another target. Unless `rustup target add` has brought its `std`, Debian's Rust builds one from source.
import { execFileSync, spawnSync } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root, runWith } from '../run.mjs'
import { apt, cached } from './tools.mjs'

const RUSTC = '/usr/bin/rustc'
const UNSTABLE = { RUSTC, RUSTC_BOOTSTRAP: '1' }

/** Apart from the host's own builds, which another compiler makes. */
export const output = join(root, 'target', 'platform')

/** Builds `std` once. For a platform that has no linker here, its metadata is enough. */
function sysroot(target, { linker, startFiles = [] }) {
  apt('rustc-web', 'rust-web-src')
  const ask = (...args) => execFileSync(RUSTC, args, { encoding: 'utf8' }).trim()
  return cached(`std-${ask('--version').split(' ')[1]}-${target}`, (folder) => {
    const [crate, libraries] = [join(folder, 'crate'), join(folder, 'lib/rustlib', target, 'lib')]
    for (const each of [crate, libraries]) mkdirSync(each, { recursive: true })
    writeFileSync(join(crate, 'Cargo.toml'), '[package]\nname = "empty"\nedition = "2024"\n[lib]\npath = "lib.rs"\n')
    writeFileSync(join(crate, 'lib.rs'), '')
    const build = [linker ? 'build' : 'check', '--quiet', '--release', '-Zbuild-std=std,test', '--target', target]
    runWith({ cwd: crate, env: UNSTABLE }, 'cargo', ...build, '--target-dir', '.')
    const built = join(crate, target, 'release/deps')
    for (const name of readdirSync(built).filter((each) => /^lib(?!empty).*\.r(lib|meta)$/.test(each))) {
      copyFileSync(join(built, name), join(libraries, name))
    }
    for (const name of startFiles) {
      const source = join(ask('--print=sysroot'), 'lib/rustlib/src/rust/library/rtstartup', `${name}.rs`)
      runWith({ env: UNSTABLE }, RUSTC, '--target', target, '--emit=obj', '-o', join(libraries, `${name}.o`), source)
    }
    rmSync(crate, { recursive: true })
  })
}

function hasStd(target) {
  if (spawnSync('cargo', ['--version']).error) apt('cargo-web')
  return existsSync(execFileSync('rustc', ['--print=target-libdir', '--target', target], { encoding: 'utf8' }).trim())
}

/** The environment in which `cargo` builds for a platform. */
export function cargoEnvironment({ target, compiler }) {
  const { linker, rustflags = [], environment, startFiles } = compiler()
  const isDebians = !hasStd(target)
  const flags = [...(isDebians ? ['--sysroot', sysroot(target, { linker, startFiles })] : []), ...rustflags]
  if (linker) flags.push(`-Clinker=${linker}`)
  return {
    ...(isDebians && { RUSTC }),
    CARGO_BUILD_TARGET: target,
    CARGO_TARGET_DIR: output,
    // With a target named, these flags do not reach build scripts and macros.
    CARGO_ENCODED_RUSTFLAGS: flags.join('\x1f'),
    ...environment,
  }
}

export function clippy(platform, args) {
  const env = cargoEnvironment(platform)
  if (env.RUSTC) apt('rust-web-clippy')
  const scope = args.length > 0 ? args : ['--workspace', '--all-targets']
  const command = [
    env.RUSTC ? '/usr/bin/cargo-clippy' : 'cargo',
    'clippy',
    '--quiet',
    '--locked',
    ...scope,
    '--',
    '-D',
    'warnings',
    ...(platform.mistakenLints ?? []).map((lint) => `--allow=clippy::${lint}`),
  ]
  runWith({ env }, ...command)
}

/** Builds a platform's addon, and puts it where index.js looks for it. */
export function buildAddon(platform, profile) {
  const build = ['build', '--quiet', '--locked', '--package', 'uvium-napi', '--profile', profile]
  runWith({ env: cargoEnvironment(platform) }, 'cargo', ...build)
  const addon = join(root, platform.addon)
  // A process that has the old file loaded keeps it.
  rmSync(addon, { force: true })
  copyFileSync(join(output, platform.target, profile === 'dev' ? 'debug' : profile, platform.library), addon)
  platform.verify?.(addon)
}
