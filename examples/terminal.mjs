// Shows the bytes of each key, until q or Ctrl-C.
import { guessHandle, Tty } from 'uvium'

if (guessHandle(0) !== 'tty') {
  console.error('Run this in a terminal.')
  process.exit(1)
}

const tty = new Tty(0).setMode('raw')
const { columns, rows } = tty.getWinsize()
console.log(`${columns}x${rows}. Press keys; q quits.`)
for await (const key of tty) {
  if (key.includes('q') || key.includes(3)) break
  console.log(key.toString('hex'))
}
tty.close()
