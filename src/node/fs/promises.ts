import { dropIn } from '../drop-in.js'
import { promiseStandIns } from '../moves.js'

const nodes = process.getBuiltinModule('node:fs/promises')

export = dropIn(nodes, promiseStandIns(nodes))
