// Short ways through the methods that collect and write a response's headers. Whatever is invalid or unusual is left to
// Node's, which also adds the date and decides on framing.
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

export function _storeHeader(this: Outgoing, firstLine: string, headers: unknown): void {
  const isUsual = this.useChunkedEncodingByDefault && !this.chunkedEncoding && isOurs(this)
  if (!isUsual || typeof headers !== 'object' || Array.isArray(headers))
    return nodes.storeHeader.call(this, firstLine, headers)
  const given = headers as Record<string, unknown>
  const wereSet = given === this[OUT_HEADERS]
  let [text, length]: [string, unknown] = [firstLine, undefined]
  for (const key in given) {
    const entry = given[key] as OutHeaders[string]
    const header = (wereSet || Object.hasOwn(given, key)) && headerNamed(wereSet ? entry[0] : key)
    const value = wereSet ? entry[1] : entry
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
