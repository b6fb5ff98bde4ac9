// Builds dist/, which is the same for every platform.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { root, runTool } from './run.mjs'

rmSync(join(root, 'dist'), { recursive: true, force: true })
runTool('typescript')
await import('./join.mjs')
