// Fetches and keeps what other platforms need. Every checkout of one user shares it.
import { execFileSync, spawnSync } from 'node:child_process'
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { homedir, userInfo } from 'node:os'
import { dirname, join } from 'node:path'
import { fail, run, runWith } from '../run.mjs'

export const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'uvium')

/** Waits for the lock on a file. It lasts until the descriptor that is returned closes, so no failure leaves it behind. */
function locked(path) {
  mkdirSync(dirname(path), { recursive: true })
  const fd = openSync(path, 'w')
  runWith({ stdio: [fd, 'inherit', 'inherit'] }, 'flock', '0')
  return fd
}

/** The folder of this name in the cache. `fill` makes its contents, unless an earlier call ran to its end. */
export function cached(name, fill) {
  const folder = join(cache, name)
  const done = join(folder, '.done')
  if (existsSync(done)) return folder
  const lock = locked(`${folder}.lock`)
  if (!existsSync(done)) {
    console.error(`Making ${folder}`)
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder)
    fill(folder)
    writeFileSync(done, '')
  }
  closeSync(lock)
  return folder
}

/** Installs those of Debian's packages that are missing. */
export function apt(...packages) {
  const status = (name) => spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status}', name])
  if (status('dpkg').error) fail(`This needs Debian, for its packages ${packages.join(', ')}.`)
  const missing = packages.filter((name) => `${status(name).stdout}` !== 'installed')
  if (missing.length === 0) return
  console.error(`Installing ${missing.join(', ')}`)
  aptGet('update')
  aptGet('install', '--yes', '--no-install-recommends', ...missing)
}

function aptGet(...args) {
  const command = [...(process.getuid() === 0 ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get']
  runWith({ stdio: ['ignore', 'ignore', 'inherit'] }, ...command, '-qq', ...args)
}

/** Where this machine gets Debian's packages from. apt tells only once it has their lists. */
function debianMirror() {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']
  const known = () => execFileSync('apt-get', query, { encoding: 'utf8' }).split('\n')[0]
  if (!known()) aptGet('update')
  return known() || fail('This needs Debian, and apt knows no mirror of it.')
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

/** The files of PyPI's packages, given as `name==version`. `tag` names another platform. */
export function wheels(requirements, tag) {
  if (spawnSync('python3', ['-m', 'pip', '--version']).status !== 0) apt('python3-pip')
  return cached([...requirements, tag ?? process.arch].join('-').replaceAll('==', '-'), (folder) => {
    const options = ['--quiet', '--no-deps', '--only-binary=:all:', '--root-user-action=ignore', '--target', folder]
    run('python3', '-m', 'pip', 'install', ...options, ...(tag ? ['--platform', tag] : []), ...requirements)
  })
}

/** The files of Debian 13's packages for any architecture. apt keeps these lists apart, so the system is not changed. */
export function debs(architecture, ...packages) {
  return cached([architecture, ...packages].join('-'), (folder) => {
    const work = join(folder, 'apt')
    mkdirSync(join(work, 'partial'), { recursive: true })
    const keys = '/usr/share/keyrings/debian-archive-keyring.gpg'
    writeFileSync(join(folder, 'sources.list'), `deb [signed-by=${keys}] ${debianMirror()} trixie main\n`)
    const settings = {
      'APT::Architecture': architecture,
      'APT::Architectures': architecture,
      'APT::Sandbox::User': userInfo().username,
      'Dir::Cache': work,
      'Dir::Etc::SourceList': join(folder, 'sources.list'),
      'Dir::Etc::SourceParts': '-',
      'Dir::State::Lists': work,
    }
    const options = ['-qq', ...Object.entries(settings).flatMap((setting) => ['-o', setting.join('=')])]
    run('apt-get', ...options, 'update')
    runWith({ cwd: work }, 'apt-get', ...options, 'download', ...packages)
    for (const name of readdirSync(work).filter((each) => each.endsWith('.deb'))) {
      run('dpkg-deb', '--extract', join(work, name), folder)
    }
    rmSync(work, { recursive: true })
    // The packages count on this link.
    symlinkSync('usr/lib', join(folder, 'lib'))
  })
}
