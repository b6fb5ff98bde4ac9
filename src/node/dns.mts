import dns from './dns/index.js'

export * from 'node:dns'
export default dns

export const { lookup, lookupService, promises } = dns
