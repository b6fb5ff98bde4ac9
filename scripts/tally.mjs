// Runs test runners, and counts what they report.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { root } from './run.mjs'

export const CARGO_COUNTS = [/(\d+) passed;/g, /(\d+) failed;/g, /(\d+) ignored;/g]
/** ava has other marks for a console that may lack Unicode. */
export const AVA_COUNTS = [/^ +[✔√] /gm, /^ +(\d+) tests? failed/gm, /^ +(\d+) tests? skipped/gm]

/** Runs a command and shows its output, which goes through a file: under Wine, Node cannot write to a Unix pipe. */
export async function follow([command, ...args], env) {
  const folder = mkdtempSync(join(tmpdir(), 'uvium-output-'))
  const [writer, reader] = ['a', 'r'].map((flags) => openSync(join(folder, 'output'), flags))
  const parts = []
  const catchUp = () => {
    for (let part, length; (length = readSync(reader, (part = Buffer.allocUnsafe(65536)))) > 0;) {
      parts.push(Buffer.from(part.subarray(0, length)))
      process.stdout.write(parts.at(-1))
    }
  }
  const timer = setInterval(catchUp, 200)
  try {
    const child = spawn(command, args, {
      cwd: root,
      env: { ...process.env, ...env },
      stdio: ['ignore', writer, writer],
    })
    const [code] = await once(child, 'exit')
    catchUp()
    return { code, output: stripVTControlCharacters(Buffer.concat(parts).toString()) }
  } finally {
    clearInterval(timer)
    for (const fd of [writer, reader]) closeSync(fd)
    rmSync(folder, { recursive: true, force: true })
  }
}

/** Shows a runner's output, and adds up the counts that `patterns` find in it. */
export async function tally(command, patterns, env) {
  const { code, output } = await follow(command, env)
  const sum = (pattern) => [...output.matchAll(pattern)].reduce((n, [, count]) => n + Number(count ?? 1), 0)
  const [passed, failed, skipped] = patterns.map(sum)
  // A runner that fails without naming a test (a build error, a crash, a timeout) must not read as a clean run.
  return { passed, failed: code === 0 && passed + skipped > 0 ? failed : Math.max(failed, 1), skipped }
}

/** Prints the closing line, and sets the exit code. */
export function report(results) {
  const total = (key) => results.reduce((sum, result) => sum + result[key], 0)
  console.log(`${total('passed')} passed, ${total('failed')} failed, ${total('skipped')} skipped`)
  process.exitCode = total('failed') > 0 ? 1 : 0
}
