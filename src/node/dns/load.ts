import { installed } from '../builtins.js'

/** `uvium/dns`, loaded when a name first needs resolving. Under `register`, node:dns as the program sees it. */
export const loadDns = (): typeof import('node:dns') =>
  installed.size > 0 ? process.getBuiltinModule('node:dns') : require('./index.js')
