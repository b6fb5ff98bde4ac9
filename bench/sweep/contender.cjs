// Measures the rows that its parent names, in its working folder. It knows nothing of uvium.
const rows = require('./rows.cjs')

let current = { endings: [] }

async function prepare(name) {
  for (const end of current.endings) await end()
  current = { name, endings: [], lanes: [] }
  const { width, make } = rows.get(name)
  for (let lane = 0; lane < width; lane++) current.lanes.push(await make(lane, (end) => current.endings.push(end)))
}

/** Calls a second. */
async function rate(milliseconds) {
  const start = performance.now()
  let calls = 0
  const repeat = async (work) => {
    do {
      await work()
      calls++
    } while (performance.now() - start < milliseconds)
  }
  await Promise.all(current.lanes.map(repeat))
  return (calls * 1000) / (performance.now() - start)
}

process.on('message', async ({ name, milliseconds }) => {
  if (current.name !== name) await prepare(name)
  process.send(await rate(milliseconds))
})
process.on('disconnect', () => process.exit())
