// The watcher loses nothing where the system tells or gives it less than usual.
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { unlessLinux } from '../support/platform.mjs'
import { canMountImage, linesOf, scratch, test } from '../support/test.mjs'
import { fill } from '../support/watching.mjs'

/** For a script: a child that, when told to, stops its parent, fills the kernel's queue, and runs `command`. It ends with its input. */
const OVERFLOW = `const startOverflow = (cwd, command) => {
  const count = require('fs').readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8').trim()
  const flood = 'for i in $(seq ' + count + '); do echo >&3; echo >&4; done 3>>one 4>>two'
  const steps = ['read go', 'kill -STOP $PPID', flood, command, 'kill -CONT $PPID', 'read end']
  return require('child_process').spawn('sh', ['-c', steps.join('; ')], { cwd })
}`
const withOverflow = (script) => `(...args) => { ${OVERFLOW}; return (${script})(startOverflow, ...args.slice(1)) }`

test(
  'a look everywhere that finds no free descriptor is made up for',
  async (t) => {
    const root = fill(scratch(t), { 'sub/changed': '1', 'sub/gone': '', one: '', two: '' })
    const script = async (startOverflow, folder) => {
      const [fs, held, seen] = [require('fs'), [], new Set()]
      const onError = ({ code }) => (console.log(code), held.splice(0).forEach((fd) => fs.closeSync(fd)))
      const watcher = await require('uvium/watch').watch(folder, { interval: 20, onError }, (events) => {
        for (const { type, path } of events) if (path.includes('/sub/')) seen.add(`${type} ${path.split('/').pop()}`)
        if (seen.size < 3) return
        console.log([...seen].sort().join())
        void watcher.close()
        stdin.end()
      })
      const { stdin } = startOverflow(folder, 'echo 2 >sub/changed; : >sub/new; rm sub/gone')
      try {
        for (;;) held.push(fs.openSync('/dev/null'))
      } catch {
        stdin.write('\n')
      }
    }
    const limited = { command: 'sh', flags: ['-c', 'ulimit -n 200 && exec "$0" "$@"', process.execPath], args: [root] }
    t.deepEqual(await linesOf(withOverflow(script), limited), ['EMFILE', 'create new,delete gone,update changed'])
  },
  { skip: unlessLinux("it needs inotify's queue") },
)

const COARSE = { skip: !canMountImage('ext4') && 'it mounts ext4' }

/** Runs a script on a file system whose times are whole seconds. It gets its folder, as a second has just begun. */
function onCoarseTimes(t, script) {
  const folder = scratch(t)
  execFileSync('sh', ['-c', 'mkfs.ext4 -q -I 128 image 8M && mkdir top'], { cwd: folder, stdio: 'ignore' })
  const flags = ['-m', 'sh', '-c', `mount -o loop ${folder}/image ${folder}/top && exec "$0" "$@"`, process.execPath]
  const timed = `(...args) => (require('uvium/watch'), setTimeout(${script}, 1020 - (Date.now() % 1000), ...args))`
  return linesOf(timed, { command: 'unshare', flags, args: [join(folder, 'top')] })
}

test(
  'with times in whole seconds, a poll and a snapshot see a second write of the same size',
  async (t) => {
    const script = async (_uvium, folder) => {
      const [{ writeFileSync }, { changesSince, watch, writeSnapshot }] = [require('fs'), require('uvium/watch')]
      const show = (events) => console.log(events.map(({ type }) => type).join())
      const watcher = await watch(folder, { source: 'poll', interval: 60_000 }, show)
      for (const text of ['1', '2', '2']) {
        writeFileSync(`${folder}/file`, text)
        await watcher.flush()
        await watcher.flush()
      }
      await watcher.close()
      await writeSnapshot(folder, `${folder}/../snapshot`)
      writeFileSync(`${folder}/file`, '3')
      show(await changesSince(folder, `${folder}/../snapshot`))
    }
    const lines = await onCoarseTimes(t, script)
    // On a slow machine the third write falls into the next second.
    t.regex(lines.join(), /^create,update,update(,update)?$/)
  },
  COARSE,
)

test(
  "with times in whole seconds, a FIFO that takes a new file's place is not read",
  async (t) => {
    const script = async (_uvium, folder) => {
      const [fs, path] = [require('fs'), `${folder}/file`]
      require('child_process').execFileSync('mkfifo', [`${folder}/fifo`])
      const fifo = fs.openSync(`${folder}/fifo`, fs.constants.O_RDWR | fs.constants.O_NONBLOCK)
      fs.writeSync(fifo, 'kept')
      fs.writeFileSync(path, '1')
      const watcher = await require('uvium/watch').watch(folder, { source: 'poll', interval: 60_000 }, () => {})
      fs.renameSync(`${folder}/fifo`, path)
      for (let count = 0; count < 3; count++) await watcher.flush()
      await watcher.close()
      console.log(`${fs.readSync(fifo, Buffer.alloc(9))}`)
    }
    t.deepEqual(await onCoarseTimes(t, script), ['4'])
  },
  COARSE,
)

test(
  'with times in whole seconds, a second version of an ignore file counts',
  async (t) => {
    const script = async (_uvium, folder) => {
      const { writeFileSync } = require('fs')
      for (const name of ['a', 'b', '.gitignore']) writeFileSync(`${folder}/${name}`, 'a')
      const show = (events) => events.forEach(({ type, path }) => console.log(type, path.split('/').pop()))
      const watcher = await require('uvium/watch').watch(folder, { gitignore: true }, show)
      writeFileSync(`${folder}/.gitignore`, 'b', { flag: 'r+' })
      await watcher.flush()
      await watcher.close()
    }
    t.deepEqual((await onCoarseTimes(t, script)).sort(), ['create a', 'delete b', 'update .gitignore'])
  },
  COARSE,
)

test(
  'with times in whole seconds, a write whose notice is lost is found',
  async (t) => {
    const script = async (startOverflow, folder) => {
      for (const name of ['file', 'one', 'two']) require('fs').writeFileSync(`${folder}/${name}`, '1')
      const show = (events) => events.forEach(({ type, path }) => path.endsWith('file') && console.log(type))
      const watcher = await require('uvium/watch').watch(folder, show)
      const child = startOverflow(folder, 'printf 2 >file')
      child.stdin.end('\n')
      await require('events').once(child, 'close')
      await watcher.flush()
      await watcher.close()
    }
    t.is((await onCoarseTimes(t, withOverflow(script)))[0], 'update')
  },
  COARSE,
)
