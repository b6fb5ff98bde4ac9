// Where to stop feeding a chunked body to Node's parser, so that it stays out of the next request. That parser alone
// judges the input.
export const [LF, CR] = [10, 13]

const enum Part {
  Size,
  Extensions,
  /** The last chunk has begun, or the parser is about to refuse something. */
  Lines,
}

const CRLF_LENGTH = 2

export class BodyStops {
  #part = Part.Size
  #size = 0
  /** A chunk's data, with the line breaks around it. */
  #toSkip: number

  constructor(followsData: boolean) {
    this.#toSkip = followsData ? CRLF_LENGTH : 0
  }

  /** The first place after `start` at which the body may end, or else the end of `bytes`. */
  next(bytes: Buffer, start: number): number {
    let at = start
    while (at < bytes.length && this.#part !== Part.Lines) {
      const skipped = Math.min(this.#toSkip, bytes.length - at)
      this.#toSkip -= skipped
      at += skipped
      if (at < bytes.length) this.#readSizeLine(bytes[at++])
    }
    return bytes.indexOf(LF, at) + 1 || bytes.length
  }

  #readSizeLine(byte: number): void {
    if (byte === LF || (byte === CR && this.#size === 0)) this.#part = Part.Lines
    else if (byte === CR) [this.#part, this.#size, this.#toSkip] = [Part.Size, 0, 1 + this.#size + CRLF_LENGTH]
    else if (this.#part === Part.Size) {
      const digit = Number.parseInt(String.fromCharCode(byte), 16)
      if (Number.isNaN(digit)) this.#part = Part.Extensions
      else this.#size = this.#size * 16 + digit
    }
  }
}
