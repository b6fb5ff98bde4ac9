import binding = require('../bridge/binding.js')
import { ownBytes } from '../arguments/bytes.js'
import { type Dual, dual } from '../requests/namespace.js'
import { checkInteger } from '../arguments/validate.js'

/** Returns `size` cryptographically random bytes: at once, or from the pool if there is a callback. */
export const random = dual((size) => {
  checkInteger(size, 'size')
  return { syscall: 'random', start: (key, id) => binding.random(key, id, size), decode: ownBytes }
}) as Dual<[size: number], Buffer>
