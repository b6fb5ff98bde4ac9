// With `export *`, Node's module would be loaded before ours has stepped in.
import childProcess from './child-process/index.js'

export type * from 'node:child_process'
export type ChildProcess = import('node:child_process').ChildProcess
export default childProcess

export const { ChildProcess, exec, execFile, execFileSync, execSync, fork, spawn, spawnSync } = childProcess
export const { _forkChild } = childProcess as { _forkChild?: unknown }
