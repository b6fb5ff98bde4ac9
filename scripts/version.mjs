// `npm version` runs this once it has changed package.json. It sets every other version, and adds it to that commit.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, installTools, manifest, root, run, runTool } from './run.mjs'

const WORKSPACES = ['.', 'crates/uvium-http/fuzz']

function setVersion(file, pattern) {
  const text = readFileSync(join(root, file), 'utf8')
  if (!text.match(pattern)) fail(`${file} has no version where one is expected: ${pattern}`)
  writeFileSync(join(root, file), text.replace(pattern, manifest.version))
}

installTools()
runTool('@napi-rs/cli', 'version')
// As the next build would write it.
setVersion('index.js', /(?<=bindingPackageVersion !== '|version mismatch, expected )[^' ]+/g)
setVersion('Cargo.toml', /(?<=\[workspace\.package\]\nversion = ")[^"]+/)
setVersion('bench/package-lock.json', /(?<="name": "uvium",\s+"version": ")[^"]+/)
for (const folder of WORKSPACES) {
  run('cargo', 'update', '--quiet', '--workspace', '--manifest-path', `${folder}/Cargo.toml`)
}
const locks = ['bench/package-lock.json', ...WORKSPACES.map((folder) => `${folder}/Cargo.lock`)]
run('git', 'add', 'npm', 'index.js', 'Cargo.toml', ...locks)
