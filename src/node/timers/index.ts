import { dropIn } from '../drop-in.js'
import { showInActiveResources } from '../internals/active-resources.js'
import { likeNodes } from '../like-nodes.js'
import { Immediate } from './immediate.js'
import { Timeout } from './timeout.js'

const nodeTimers = process.getBuiltinModule('node:timers')
showInActiveResources()

type Callback = (...args: unknown[]) => void

const setTimeout = (callback: Callback, delay?: number, ...args: unknown[]) => new Timeout(callback, delay, args, false)
const setInterval = (callback: Callback, delay?: number, ...args: unknown[]) => new Timeout(callback, delay, args, true)
const setImmediate = (callback: Callback, ...args: unknown[]) => new Immediate(callback, args)

function clearTimeout(timeout: unknown): void {
  if (!Timeout.find(timeout)?.close()) nodeTimers.clearTimeout(timeout as NodeJS.Timeout)
}

function clearImmediate(immediate: unknown): void {
  if (immediate instanceof Immediate) immediate[Symbol.dispose]()
  else nodeTimers.clearImmediate(immediate as NodeJS.Immediate)
}

export = dropIn(nodeTimers, {
  clearImmediate,
  clearInterval: clearTimeout,
  clearTimeout,
  setImmediate: likeNodes(setImmediate, nodeTimers.setImmediate),
  setInterval,
  setTimeout: likeNodes(setTimeout, nodeTimers.setTimeout),
})
