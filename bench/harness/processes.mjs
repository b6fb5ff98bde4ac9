// Starts the programs under test, and reads what they cost.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

export const inBench = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
export const native = (name) => inBench(`native/target/release/${name}`)

export const RUNTIMES = {
  'Node 20': inBench('node_modules/node20/bin/node'),
  'Node 26': inBench('node_modules/node26/bin/node'),
  Bun: inBench('node_modules/@oven/bun-linux-x64/bin/bun'),
}

/** A server and its load each get a core of their own. */
export const onServerCore = (command) => ['taskset', '-c', '0', ...command]
export const onClientCore = (command) => ['taskset', '-c', '1', ...command]

/** The command that runs a file of `programs/` for a contender. */
export function program(file, { runtime, api, flags = [] }, ...args) {
  return [RUNTIMES[runtime], ...flags, inBench(`programs/${file}`), api, ...args.map(String)]
}

const children = new Set()
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')))

// Extra certificates would add the same long time to every start of Node.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined }

function start([file, ...args]) {
  const child = spawn(file, args, { cwd: inBench('.'), env, stdio: ['ignore', 'pipe', 'inherit'], timeout: 900_000 })
  children.add(child.on('close', () => children.delete(child)))
  return { child, closed: once(child, 'close') }
}

/** Runs a command to its end, and returns what it printed. */
export async function output(command) {
  const { child, closed } = start(command)
  const text = (await child.stdout.setEncoding('utf8').toArray()).join('')
  const [code, signal] = await closed
  if (code !== 0) throw new Error(`${command.join(' ')} ended with ${signal ?? code}`)
  return text
}

/** Runs a program that measures itself and prints JSON. */
export const reported = async (command) => JSON.parse(await output(command))

/** Starts a command, and waits for its first line. */
export async function launch(command) {
  const { child, closed } = start(command)
  const stop = () => {
    child.kill('SIGKILL')
    return closed
  }
  for await (const line of createInterface(child.stdout)) return { line, pid: child.pid, stop }
  throw new Error(`${command.join(' ')} printed nothing`)
}

export async function whileRunning(command, use) {
  const running = await launch(command)
  try {
    return await use(running)
  } finally {
    await running.stop()
  }
}

/** Microseconds that the threads of a process and its children have spent on a CPU. */
export function cpuTime(pid) {
  const nanoseconds = (task) => parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'))
  const own = readdirSync(`/proc/${pid}/task`).reduce((sum, task) => sum + nanoseconds(task), 0) / 1000
  const offspring = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []
  return offspring.reduce((sum, child) => sum + cpuTime(child), own)
}

export function residentMiB(pid) {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
}
