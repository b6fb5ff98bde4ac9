import { original } from '../builtins.js'
import { dropIn } from '../drop-in.js'
import { exec, execFile } from './exec.js'
import { spawn } from './spawn.js'
import { execFileSync, execSync, spawnSync } from './sync.js'

export = dropIn(original('child_process'), { exec, execFile, execFileSync, execSync, spawn, spawnSync })
