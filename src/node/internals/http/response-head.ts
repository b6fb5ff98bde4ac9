// Short ways through the methods that collect and write a response's headers. Whatever is invalid or unusual is left to
// Node's, which also adds the date and decides on framing.
import { types } from 'node:util'
import { headerNamed } from './header-memory.js'
import { isOnEngine, OUT_HEADERS, type Outgoing, outgoing, type OutHeaders } from './shape.js'

const nodes = { setHeader: outgoing.setHeader, getHeader: outgoing.getHeader, storeHeader: outgoing._storeHeader }

/** Of the object in which this Node keeps a response's headers. The first one shows it. */
let headersPrototype: object | null | undefined

const isOurs = (response: Outgoing) => isOnEngine(response.req)

export function setHeader(this: Outgoing, name: string, value: string | number | readonly string[]): Outgoing {
  const header = !this._header && isOurs(this) && headerNamed(name)
  if (!header || !header.accepts(value)) return nodes.setHeader.call(this, name, value) as Outgoing
  if (headersPrototype === undefined) {
    nodes.setHeader.call(this, name, value)
    headersPrototype = Object.getPrototypeOf(this[OUT_HEADERS]) as object | null
    return this
  }
  const headers = (this[OUT_HEADERS] ??= Object.create(headersPrototype)) as OutHeaders
  headers[header.key] = [name, value]
  return this
}

export function getHeader(this: Outgoing, name: string): unknown {
  const headers = this[OUT_HEADERS] as OutHeaders | null
  const header = headers && isOurs(this) && headerNamed(name)
  return header ? headers[header.key]?.[1] : nodes.getHeader.call(this, name)
}

// Node's method may yet read the headers again, so these run none of the program's traps or getters.
const isRecord = (given: unknown) => typeof given === 'object' && !types.isProxy(given) && !Array.isArray(given)
const ownValue = (given: object, key: string): unknown => Object.getOwnPropertyDescriptor(given, key)?.value

export function _storeHeader(this: Outgoing, firstLine: string, headers: unknown): void {
  const isUsual = this.useChunkedEncodingByDefault && !this.chunkedEncoding && isOurs(this)
  const given = headers as OutHeaders
  const wereSet = given === this[OUT_HEADERS]
  if (!isUsual || !(wereSet || isRecord(given))) return nodes.storeHeader.call(this, firstLine, headers)
  let [text, length]: [string, unknown] = [firstLine, undefined]
  for (const key in given) {
    const header = headerNamed(wereSet ? given[key][0] : key)
    const value = wereSet ? given[key][1] : ownValue(given, key)
    if (!header || header.isMeaningful || !header.accepts(value))
      return nodes.storeHeader.call(this, firstLine, headers)
    if (header.key === 'content-length') length = value
    text += header.line(value)
  }
  if (length === undefined) return nodes.storeHeader.call(this, text, null)
  // For a response without a body, Node adds no length of its own.
  const hasBody = this._hasBody
  this._hasBody = false
  nodes.storeHeader.call(this, text, null)
  this._hasBody = hasBody
  this._contentLength = Number(length)
  this._removedContLen = false
}
