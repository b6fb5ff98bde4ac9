import { Process } from 'uvium'
import { EMULATOR_VARIABLES } from './platform.mjs'
import { readAll } from './sockets.mjs'
import { calledBack, closed } from './test.mjs'

/** The options for a child that runs a function's source in Node, which every platform has. */
export const running = (script, { args = [], env, ...more } = {}) => ({
  file: process.execPath,
  args: ['-e', `(${script})(...process.argv.slice(1))`, '--', ...args],
  env: env && { ...EMULATOR_VARIABLES, ...env },
  ...more,
})

/** A script that ends when its input does. */
export const idle = () => process.stdin.resume()

/** Starts a child whose `ended` gives its exit and closes all that belongs to it. */
export function start(options) {
  let onExit
  const exit = calledBack((done) => (onExit = done))
  const child = Process.spawn(options, onExit)
  const ended = () => exit.finally(() => closed(child, ...[...child.stdio, child.pty].filter(Boolean)))
  return Object.assign(child, { ended })
}

export async function outputOf(options) {
  const child = start({ stdio: ['ignore', 'pipe'], ...options })
  const output = await readAll(child.stdio[1])
  await child.ended()
  return String(output)
}

/** What a function returns in a child. */
export const answerOf = async (script, options) =>
  JSON.parse(await outputOf(running(`(...args) => console.log(JSON.stringify((${script})(...args)))`, options)))
