// Puts our short ways in the places of Node's methods. They must be on Node's classes, because frameworks give requests
// and responses prototypes of their own that inherit from those.
import { isNodes, type Members } from '../shape.js'
import { end } from './end.js'
import { _addHeaderLine } from './request-head.js'
import { _storeHeader, getHeader, setHeader } from './response-head.js'
import { INCOMING_MODULES, incoming, OUTGOING_MODULES, outgoing } from './shape.js'

function replace(prototype: object, modules: string[], methods: Members): void {
  for (const [name, method] of Object.entries(methods)) {
    // A patch must go on seeing every call.
    if (isNodes((prototype as Members)[name], ...modules)) Reflect.set(prototype, name, method)
  }
}

replace(incoming, INCOMING_MODULES, { _addHeaderLine })
replace(outgoing, OUTGOING_MODULES, { end, setHeader, getHeader, _storeHeader })
