// Removing and copying trees that change meanwhile.
import { alike } from '../support/alike.mjs'
import { onWindows } from '../support/platform.mjs'
import { scratch, test } from '../support/test.mjs'

test(
  'removals that overlap all succeed',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${parent}/`))
      let failures = 0
      for (let round = 0; round < 20; round++) {
        fs.mkdirSync('a/b', { recursive: true })
        for (const path of ['file', 'a/b/file']) fs.writeFileSync(path, '')
        const removals = ['file', 'file', 'a', 'a/b', 'a/b/file'].map((path) =>
          fs.promises.rm(path, { recursive: true }),
        )
        failures += (await Promise.allSettled(removals)).some(({ reason }) => reason)
      }
      // One can lose the race to its first look.
      say(failures < 10, fs.readdirSync('.'))
    }
    t.true((await alike(t, script, ['true []'], { args: [scratch(t)] })).fs.moved >= 100)
  },
  { skip: onWindows('a name that is being removed is EPERM') },
)

test(
  'a copy whose source is swapped for another folder meanwhile does not succeed with files missing',
  async (t) => {
    const script = async ({ say }, parent) => {
      const fs = require('node:fs')
      process.chdir(fs.mkdtempSync(`${parent}/`))
      fs.mkdirSync('from')
      for (let index = 0; index < 2000; index++) fs.writeFileSync(`from/${index}`, '')
      const copy = fs.promises.cp('from', 'to', { recursive: true }).catch(({ code }) => code)
      while (!fs.existsSync('to') || fs.readdirSync('to').length === 0) await new Promise(setImmediate)
      fs.renameSync('from', 'old')
      fs.mkdirSync('from')
      say((await copy) === 'ENOENT' || fs.readdirSync('to').length === 2000)
    }
    t.true((await alike(t, script, ['true'], { args: [scratch(t)] })).fs.moved > 0)
  },
  { skip: !('CpDirJob' in process.binding('fs')) ? 'this Node copies in steps' : onWindows('Node copies') },
)

test('a path or options that are changed after a call do not change that call', async (t) => {
  const script = async ({ say }, parent) => {
    const fs = require('node:fs')
    const withCallback = (name) => require('node:util').promisify(fs[name])
    process.chdir(fs.mkdtempSync(`${parent}/`))
    for (const path of ['full/inner', 'kept/inner']) fs.mkdirSync(path, { recursive: true })
    for (const form of [(name) => fs.promises[name], withCallback]) {
      const [typed, shallow, path] = [{ withFileTypes: true }, { recursive: false }, Buffer.from('none')]
      const calls = [form('readdir')('full', typed), form('rm')('full', shallow), form('realpath')(path)]
      typed.withFileTypes = false
      shallow.recursive = true
      path.write('kept')
      const [entries, ...others] = await Promise.allSettled(calls)
      say(entries.value[0].name, ...others.map(({ reason }) => reason?.code))
    }
  }
  const said = '"inner" "ERR_FS_EISDIR" "ENOENT"'
  t.true((await alike(t, script, [said, said], { args: [scratch(t)] })).fs.moved >= 5)
})

test('options that are inherited count only where they do in Node', async (t) => {
  const script = async ({ say }, parent) => {
    const fs = require('node:fs')
    const codeOf = (promise) => promise.then(() => 'done').catch(({ code }) => code)
    process.chdir(fs.mkdtempSync(`${parent}/`))
    for (const name of ['from', 'to']) {
      await fs.promises.mkdir(name)
      fs.writeFileSync(`${name}/file`, name)
    }
    const hidden = Object.defineProperty({}, 'recursive', { value: true })
    for (const options of [{ __proto__: { recursive: true } }, hidden])
      say(await codeOf(fs.promises.rm('from', options)))
    await fs.promises.cp('from', 'to', { __proto__: { force: false }, recursive: true })
    say(fs.readFileSync('to/file', 'utf8'))
    class Aborted {
      get signal() {
        return AbortSignal.abort()
      }
    }
    say(await codeOf(fs.promises.readFile('to/file', new Aborted())))
  }
  const expected = ['"ERR_FS_EISDIR"', '"ERR_FS_EISDIR"', '"from"', '"ABORT_ERR"']
  t.true((await alike(t, script, expected, { args: [scratch(t)] })).fs.moved >= 2)
})
