import timers from './timers/index.js'

export * from 'node:timers'
export default timers

export const { clearImmediate, clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } = timers
