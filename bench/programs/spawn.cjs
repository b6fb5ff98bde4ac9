// Spawns `true` and waits for it, again and again, while holding this many MiB. Prints the rate.
const [api, mebibytes] = process.argv.slice(2)
const { spawn } = require(api)
const ballast = Buffer.alloc(mebibytes * 2 ** 20, 1)

async function during(milliseconds) {
  const start = performance.now()
  let count = 0
  for (; performance.now() - start < milliseconds; count++) {
    const code = await new Promise((resolve) => spawn('true', { stdio: 'ignore' }).on('close', resolve))
    if (code !== 0) throw new Error(`true ended with ${code}`)
  }
  return (count * 1000) / (performance.now() - start)
}

during(200)
  .then(() => during(600))
  .then((rate) => console.log(JSON.stringify({ rate, held: ballast.length })))
