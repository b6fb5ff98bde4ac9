// Fetches and keeps what other platforms need. Every checkout of one user shares it.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { fail, run, runWith } from '../run.mjs'

export const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'uvium')

/** The folder of this name in the cache. `fill` makes its contents, unless an earlier call ran to its end. */
export function cached(name, fill) {
  const folder = join(cache, name)
  const done = join(folder, '.done')
  if (!existsSync(done)) {
    console.error(`Making ${folder}`)
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true })
    fill(folder)
    writeFileSync(done, '')
  }
  return folder
}

/** Installs those of Debian's packages that are missing. */
export function apt(...packages) {
  const status = (name) => spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status}', name])
  if (status('dpkg').error) fail(`This needs Debian, for its packages ${packages.join(', ')}.`)
  const missing = packages.filter((name) => `${status(name).stdout}` !== 'installed')
  if (missing.length === 0) return
  console.error(`Installing ${missing.join(', ')}`)
  const command = [...(process.getuid() === 0 ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get']
  run(...command, '-qq', 'update')
  const install = ['-qq', 'install', '--yes', '--no-install-recommends', ...missing]
  runWith({ stdio: ['ignore', 'ignore', 'inherit'] }, ...command, ...install)
}

/** The files of an npm package. It is not installed, which npm refuses for another platform. */
export function npmPackage(name, version) {
  return cached(`${name}-${version}`, (folder) => {
    runWith({ cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] }, 'npm', 'pack', '--silent', `${name}@${version}`)
    const archive = join(folder, readdirSync(folder)[0])
    run('tar', '--extract', '--strip-components=1', '--file', archive, '--directory', folder)
    rmSync(archive)
  })
}
