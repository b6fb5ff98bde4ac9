// Measures one kind of file work on the promise module that the first argument names.
const { join } = require('node:path')

const [api, work, folder, inFlight] = process.argv.slice(2)
const fs = require(api)
const BIG = 256 * 2 ** 20

/** Thousands of calls a second on the small files. */
async function rate(call) {
  const files = Array.from({ length: 1000 }, (_, index) => join(folder, `file-${index}`))
  const during = async (milliseconds) => {
    const start = performance.now()
    let calls = 0
    const worker = async () => {
      while (performance.now() - start < milliseconds) {
        for (let i = 0; i < 10; i++) await call(files[calls++ % files.length])
      }
    }
    await Promise.all(Array.from({ length: Number(inFlight) }, worker))
    return calls / (performance.now() - start)
  }
  await during(400)
  return { rate: await during(600) }
}

/** The peak of resident memory after the first call, and the median time of three. */
async function single(call, expected, tidy) {
  await fs.stat(folder)
  const times = []
  let peak
  while (times.length < 3) {
    const start = performance.now()
    const length = (await call())?.length
    times.push(performance.now() - start)
    if (length !== expected) throw new Error(`${work} gave ${length}, not ${expected}`)
    peak ??= process.resourceUsage().maxRSS / 1024
    await tidy?.()
  }
  return { ms: times.sort((a, b) => a - b)[1], peak }
}

const works = {
  stat: () => rate(fs.stat),
  readFile: () => rate(fs.readFile),
  readdir: () => single(() => fs.readdir(folder, { recursive: true }), 110_100),
  readBig: () => single(() => fs.readFile(join(folder, 'big')), BIG),
  async writeBig() {
    const [bytes, path] = [Buffer.alloc(BIG, 'x'), join(folder, 'written')]
    return single(
      () => fs.writeFile(path, bytes),
      undefined,
      () => fs.unlink(path),
    )
  },
}

works[work]().then((result) => console.log(JSON.stringify(result)))
