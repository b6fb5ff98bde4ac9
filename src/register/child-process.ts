// Node still spawns the children that have a channel. They may be given our sockets, as stdio or over that channel.
import type { ChildProcess } from 'node:child_process'
import { installed, original } from '../node/builtins.js'
import { type AnyFunction, replace } from './exports.js'

/** Lets our sockets be sent over an IPC channel. */
export function adaptSend(owner: { send?: unknown }): void {
  const send = owner.send as AnyFunction | undefined
  if (!send) return
  owner.send = function (this: unknown, ...args: unknown[]) {
    if (typeof args[1] !== 'object' || args[1] === null) return Reflect.apply(send, this, args)
    return (require('./send.js') as typeof import('./send.js')).sendHandle(send.bind(this), args)
  }
}

export function replaceChildProcess(): void {
  const prototype = original('child_process').ChildProcess.prototype as ChildProcess & { spawn: AnyFunction }
  const { spawn } = prototype
  prototype.spawn = function (options) {
    const { stdio } = Object(options) as { stdio?: unknown }
    if (Array.isArray(stdio) && stdio.some((entry) => entry?._handle)) {
      // Without a prototype, as Node has it, so that a polluted one cannot choose the user.
      options = {
        __proto__: null,
        ...(options as object),
        stdio: require('../node/child-process/child.js').stdioForNode(stdio),
      }
    }
    const result = spawn.call(this, options)
    adaptSend(this)
    return result
  }
  if (!installed.has('child_process')) return
  const functions = 'exec execFile execFileSync execSync spawn spawnSync'
  replace('child_process', { from: 'child-process/index', functions })
}
