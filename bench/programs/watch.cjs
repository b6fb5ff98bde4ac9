// Times how long a watcher takes to be ready, and to report single changes.
const { once } = require('node:events')
const { closeSync, openSync, writeSync } = require('node:fs')
const { join } = require('node:path')
const { setTimeout: pause } = require('node:timers/promises')

const [api, root, changeCount] = process.argv.slice(2)
const [, name, source, ignoring] = /^(\S+)(?: on (\w+))?(?: with (\w+))?$/.exec(api)
/** Longer than the 500 ms after which @parcel/watcher reports a change without debouncing. */
const LONG_PAUSE_MS = 600

const GLOBS = ['**/node_modules/**', 'dist/**', '**/*.{log,tmp}', '**/.cache/**', 'branch-*/coverage/**']
const EXTENDED_GLOBS = ['**/*.+(bak|orig)', '**/@(out|build)/**', 'docs/!(keep)/**']

function starter(library) {
  const [ignore, gitignore] = [ignoring === 'globs' ? GLOBS : [], ignoring === 'gitignore']
  if (name === 'uvium/watch') return (onChange) => library.watch(root, { source, ignore, gitignore }, onChange)
  if (name.includes('parcel')) {
    const options = { backend: 'inotify', ignore: ignoring ? [...ignore, ...EXTENDED_GLOBS] : [] }
    return (onChange) => library.subscribe(root, onChange, options)
  }
  if (name.includes('watchpack')) {
    return (onChange) => {
      const watcher = new library().on('change', onChange)
      // As webpack does, which makes the watcher read each file's time.
      watcher.watch({ directories: [root], startTime: Date.now() })
      return once(watcher, 'ready')
    }
  }
  return (onChange) => once(library.watch(root, { ignoreInitial: true }).on('all', onChange), 'ready')
}

async function main() {
  const library = await import(name)
  const start = starter(library.default ?? library)
  const [before, began] = [process.memoryUsage.rss(), performance.now()]
  let onChange
  await start(() => onChange?.(performance.now()))
  const [ready, memory] = [performance.now() - began, (process.memoryUsage.rss() - before) / 2 ** 20]

  async function medianDelay(pauseMs) {
    const delays = []
    for (let index = 0; index < Number(changeCount); index++) {
      const fd = openSync(join(root, `branch-${index}/leaf-${pauseMs % 99}/file-0.js`), 'a')
      await pause(pauseMs)
      const [reported, written] = [new Promise((resolve) => (onChange = resolve)), performance.now()]
      writeSync(fd, 'x')
      delays.push((await reported) - written)
      closeSync(fd)
    }
    return delays.sort((a, b) => a - b)[delays.length >> 1]
  }
  console.log(JSON.stringify({ ready, memory, next: await medianDelay(100), lone: await medianDelay(LONG_PAUSE_MS) }))
  // Closing 110,000 of Node's watchers takes longer than opening them.
  process.reallyExit(0)
}

main()
