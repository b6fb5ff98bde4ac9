// The addon gives names as bytes. On Windows those are WTF-8: UTF-8 that may also hold lone surrogates.

const isWindows = process.platform === 'win32'

function decodeWtf8(bytes: Buffer): string {
  let text = ''
  let start = 0
  for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, at + 1)) {
    if (!(bytes[at + 1] >= 0xa0)) continue
    const surrogate = 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f)
    text += bytes.toString('utf8', start, at) + String.fromCharCode(surrogate)
    start = at + 3
  }
  return text + bytes.toString('utf8', start)
}

/** A name from the addon as a string. On Windows that string names the same file again, whatever its UTF-16. */
export function decodeName(bytes: Buffer, start?: number, end?: number): string {
  return isWindows ? decodeWtf8(bytes.subarray(start, end)) : bytes.toString('utf8', start, end)
}
