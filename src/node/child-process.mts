import childProcess from './child-process/index.js'

export * from 'node:child_process'
export default childProcess

export const { exec, execFile, execFileSync, execSync, fork, spawn, spawnSync } = childProcess
