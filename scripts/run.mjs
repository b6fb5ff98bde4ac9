import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

export function fail(message) {
  console.error(message)
  process.exit(1)
}

/** Runs a command, by default in the project's root, and exits if it fails. `env` adds to the environment. */
export function runWith({ env, ...options }, command, ...args) {
  const all = { cwd: root, stdio: 'inherit', env: { ...process.env, ...env }, ...options }
  const { status, error } = spawnSync(command, args, all)
  if (error) fail(`Cannot run ${command}: ${error.message}`)
  if (status !== 0) process.exit(status ?? 1)
}

export const run = (...command) => runWith({}, ...command)

/** The script of a package's command. On Windows, node_modules/.bin has only batch files, which need a shell. */
export function scriptOf(name) {
  const folder = join(root, 'node_modules', name)
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  return join(folder, Object.values(bin)[0])
}

export const runTool = (name, ...args) => run(process.execPath, scriptOf(name), ...args)

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

/** Installs the development dependencies, unless they are all there. */
export function installTools() {
  if (Object.keys(manifest.devDependencies).every((name) => existsSync(join(root, 'node_modules', name)))) return
  // On Windows npm is a batch file.
  runWith({ shell: true }, 'npm ci --include=dev --ignore-scripts')
}
