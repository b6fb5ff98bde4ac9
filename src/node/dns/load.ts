/** `uvium/dns`, loaded when a name first needs resolving. */
export const loadDns = (): typeof import('node:dns') => require('./index.js')
