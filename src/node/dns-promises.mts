import promises from './dns/promises.js'

export * from 'node:dns/promises'
export default promises

export const { lookup, lookupService } = promises
