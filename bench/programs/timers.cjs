// Starts a million timers and prints the milliseconds until the last has fired.
const COUNT = 1_000_000
let remaining = COUNT
let start

function fired() {
  if (--remaining === 0) console.log(JSON.stringify({ ms: performance.now() - start }))
}

if (process.argv[2] === 'Timer') {
  const { Timer } = require('uvium')
  start = performance.now()
  for (let i = 0; i < COUNT; i++) new Timer().start(1 + (i % 10), 0, fired)
} else {
  start = performance.now()
  for (let i = 0; i < COUNT; i++) setTimeout(fired, 1 + (i % 10))
}
