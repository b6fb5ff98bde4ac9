import { linesOf, test } from '../support/test.mjs'

test('the blocks that anchor the heap are few, and go once nothing is streamed', async (t) => {
  const script = async () => {
    const { anchorHeap } = require('./dist/bridge/heap-anchors.js')
    const { setImmediate: turn } = require('node:timers/promises')
    const blocks = []
    globalThis.ArrayBuffer = new Proxy(ArrayBuffer, {
      construct: (Class, args) => blocks[blocks.push(new WeakRef(new Class(...args))) - 1].deref(),
    })
    const countAfterCollection = async () => {
      await turn()
      globalThis.gc()
      return blocks.filter((block) => block.deref()).length
    }
    for (let count = 0; count < 100; count++) anchorHeap(4 * 2 ** 20)
    console.log(blocks.length, await countAfterCollection())
    let left
    for (let tries = 0; tries < 100 && left !== 0; tries++) left = await countAfterCollection()
    console.log(left)
  }
  t.deepEqual(await linesOf(script, { flags: ['--expose-gc'] }), ['50 16', '0'])
})
