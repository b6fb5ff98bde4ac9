// Responses repeat their headers. This remembers what Node's checks have said of a name, and of its latest value.
import { interned } from '../../../bridge/http-framing.js'
import { common } from './shape.js'

const MAX_NAMES = 512
const MAX_NAME_LENGTH = 64
const MAX_VALUE_LENGTH = 1024

/** Node does more with these than write them. */
const MEANINGFUL = 'connection content-disposition date expect keep-alive trailer transfer-encoding'.split(' ')

export class Header {
  /** The name in lower case. */
  readonly key: string
  readonly isMeaningful: boolean
  readonly #start: string
  #value = ''
  #isValueWritten = false
  #joinedLine: string | undefined

  constructor(name: string) {
    this.key = interned(name.toLowerCase())
    this.isMeaningful = MEANINGFUL.includes(this.key)
    this.#start = interned(`${name}: `)
  }

  /** Whether it is a number, or text that passes Node's strict check. */
  accepts(value: unknown): value is string | number {
    if (typeof value !== 'string') return typeof value === 'number'
    if (value === this.#value) return true
    if (common._checkInvalidHeaderChar(value)) return false
    if (value.length > MAX_VALUE_LENGTH) return true
    this.#value = value
    this.#isValueWritten = false
    this.#joinedLine = undefined
    return true
  }

  /** Each piece of a head costs time when it is written, so a line that comes again is joined into one. */
  line(value: string | number): string {
    if (value === this.#value) {
      if (this.#isValueWritten) return (this.#joinedLine ??= [this.#start, value, '\r\n'].join(''))
      this.#isValueWritten = true
    }
    return `${this.#start}${value}\r\n`
  }
}

const headers = new Map<unknown, Header>()

function learn(name: unknown): Header | undefined {
  if (typeof name !== 'string' || name.length > MAX_NAME_LENGTH || !common._checkIsHttpToken(name)) return undefined
  if (headers.size === MAX_NAMES) headers.clear()
  const header = new Header(name)
  headers.set(interned(name), header)
  return header
}

/** Undefined for a name that is invalid or very long. */
export const headerNamed = (name: unknown): Header | undefined => headers.get(name) ?? learn(name)
