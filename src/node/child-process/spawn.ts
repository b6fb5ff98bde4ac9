import type { ChildProcess as NodeChildProcess } from 'node:child_process'
import { checkAbortSignal, checkOneOf } from '../../arguments/validate.js'
import { original } from '../builtins.js'
import { readCommand, readLimits, readStdio, splitArguments } from './arguments.js'
import { ChildProcess, lendStreams, stdioForNode } from './child.js'

export function spawn(file: unknown, second?: unknown, third?: unknown): NodeChildProcess {
  const [args, options] = splitArguments(second, third)
  const command = readCommand(file, args, options)
  const { timeout, killSignal } = readLimits({ timeout: options.timeout, killSignal: options.killSignal })
  checkAbortSignal(options.signal, 'options.signal')
  checkOneOf(options.serialization, 'options.serialization', [undefined, 'json', 'advanced'])
  const stdio = readStdio(options.stdio)
  if (!stdio) {
    return original('child_process').spawn(file as string, args as string[], {
      ...options,
      stdio: stdioForNode(options.stdio),
    })
  }

  const child = new ChildProcess(command, stdio)
  lendStreams(options.stdio)
  child.limit(timeout, options.signal, killSignal)
  return child as unknown as NodeChildProcess
}
