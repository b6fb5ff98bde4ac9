import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A benchmark's `setUp` that has `fill` write into a new folder. */
export const scratchFolder = (fill) => () => {
  const folder = mkdtempSync(join(tmpdir(), 'uvium-bench-'))
  fill(folder)
  // Otherwise the kernel writes it out during the samples.
  spawnSync('sync', ['--file-system', folder])
  return { folder, tearDown: () => rmSync(folder, { recursive: true }) }
}

/** `branches` folders of 100 folders of 10 empty files. */
export function fillTree(root, branches = 100) {
  for (let leaf = 0; leaf < branches * 100; leaf++) {
    const folder = join(root, `branch-${Math.floor(leaf / 100)}`, `leaf-${leaf % 100}`)
    mkdirSync(folder, { recursive: true })
    for (let file = 0; file < 10; file++) writeFileSync(join(folder, `file-${file}.js`), '')
  }
}
