import { dropIn } from '../drop-in.js'

/** Node's own exports, safe from whatever is installed over them later. */
export const nodeHttp = dropIn(process.getBuiltinModule('node:http'), {})
