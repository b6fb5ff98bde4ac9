// Requests and handlers for the differential test.
import fc from 'fast-check'

export const weighted = (...rows) => fc.oneof(...rows.map(([weight, arbitrary]) => ({ weight, arbitrary })))
export const oneOf = fc.constantFrom

const HEADER = weighted(
  [
    30,
    oneOf(
      'Accept: */*',
      'cookie: a=1',
      'Cookie: b=2',
      'X-Empty:',
      'x-pad: \t a b \t',
      'X-High: é\xff',
      'Set-Cookie: c',
      'TE: chunked',
      'User-Agent: a',
      'user-agent: b',
      '__proto__: x',
      'Upgrade: h2c',
    ),
  ],
  [5, oneOf('Connection: close', 'Connection: keep-alive', 'connection: Keep-Alive, TE', 'Connection: upgrade')],
  [
    2,
    oneOf(
      'Expect: 100-continue',
      'Expect: more',
      'Proxy-Connection: close',
      'Connection: close\t',
      `X-Long: ${'x'.repeat(900)}`,
    ),
  ],
)

const chunked = (extension, trailer) => (parts) => [
  'Transfer-Encoding: chunked',
  `${parts.map((part) => `${part.length.toString(16)}${extension}\r\n${part}\r\n`).join('')}0\r\n${trailer}\r\n`,
]
const PART = oneOf(
  'a',
  'some text',
  '\r\n\r\n',
  '0\r\n\r\n',
  'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n',
  'z'.repeat(3000),
)
const PARTS = fc.array(PART, { maxLength: 3 })
const BODY = weighted(
  [6, fc.constant([undefined, ''])],
  [4, PARTS.map((parts) => [`Content-Length: ${parts.join('').length}`, parts.join('')])],
  [3, PARTS.map(chunked('', ''))],
  [1, PARTS.map(chunked(';name=value', ''))],
  [1, PARTS.map(chunked('', 'X-Sum: 1\r\n'))],
)

export const REQUEST = fc
  .record({
    method: weighted(
      [20, oneOf('GET', 'GET', 'POST', 'PUT', 'HEAD', 'DELETE', 'OPTIONS', 'PATCH')],
      [1, oneOf('PROPFIND', 'CONNECT')],
    ),
    target: weighted([20, oneOf('/', '/a/b?c=d#e', '/%00//..', '/{"|^}')], [1, oneOf('*', 'http://a/b')]),
    version: weighted([8, fc.constant('1.1')], [1, fc.constant('1.0')]),
    host: weighted([30, fc.constant('Host: a')], [1, fc.constant(undefined)]),
    headers: fc.array(HEADER, { maxLength: 5 }),
    body: BODY,
  })
  .map(({ method, target, version, host, headers, body: [framing, body] }) =>
    [`${method} ${target} HTTP/${version}`, host, ...headers, framing, '', body]
      .filter((line) => line !== undefined)
      .join('\r\n'),
  )

const INSERTED = oneOf(
  '',
  '\r',
  '\n',
  '\r\n',
  ' ',
  '\t',
  ':',
  '\0',
  '\x7f',
  '\x80',
  '0',
  '9',
  'f',
  ';',
  ',',
  '-',
  '\r\n ',
  '\r\nContent-Length: 1',
  '\r\nTransfer-Encoding: chunked',
)
export const MUTATION = fc.tuple(fc.nat(400), fc.nat(2), INSERTED)

export function mutate(text, [place, removed, inserted]) {
  const at = place % text.length
  return text.slice(0, at) + inserted + text.slice(at + removed)
}

const later = (action) => setImmediate(() => setImmediate(action))

/** Each reads the request in its way, and calls `answer` when it would. */
export const READERS = {
  ignores: (_request, _note, answer) => answer(),
  answersLater: (_request, _note, answer) => later(answer),
  answersAfterAwait: (_request, _note, answer) => void Promise.resolve().then(answer),
  reads: (request, note, answer) => request.on('data', note).on('end', answer),
  readsAfterAnswer(request, note, answer) {
    request.on('data', note).pause()
    answer()
    later(() => request.resume())
  },
  pulls: (request, note, answer) => request.on('readable', () => note(request.read() ?? '')).on('end', answer),
  watchesEnd(request, note, answer) {
    answer()
    process.nextTick(() => request.on('end', () => note('<end>')).on('close', () => note('<close>')))
  },
  destroys: (request) => request.destroy(),
}

export const ANSWERS = {
  text: (response) => response.end('text é'),
  bytes: (response) => response.setHeader('X-High', 'é').end(Buffer.from('bytes')),
  highText: (response) => response.setHeader('X-High', 'é').end('text', 'utf8'),
  latin1: (response) => response.end('é', 'latin1'),
  nothing: (response) => response.end(),
  withCallback: (response, note) => response.end('x', (error) => note(`called back ${error}`)),
  head: (response) => response.writeHead(201, 'Made é', { 'X-List': ['a', 'b'] }).end('chunked é'),
  headAlone: (response) => response.writeHead(200).end(),
  length: (response) => response.writeHead(200, ['Content-Length', 3]).end('abc'),
  noContent: (response) => response.writeHead(204).end(),
  notModified: (response) => response.writeHead(304).end('dropped'),
  closes: (response) => response.setHeader('Connection', 'close').end('last'),
  large: (response) => response.end(Buffer.alloc(70_000, 'large')),
  streams(response) {
    response.write('first')
    later(() => response.end('second'))
  },
  trailers(response) {
    response.addTrailers({ 'X-Sum': 'é' })
    response.writeHead(200).end(Buffer.from('body'))
  },
  hints(response) {
    response.writeEarlyHints({ link: '</a.css>; rel=preload' })
    response.end('hinted')
  },
  corks(response) {
    response.cork()
    response.end('corked')
  },
  injects(response, note) {
    const attempts = [
      () => response.setHeader('A', 'b\r\nC: d'),
      () => response.setHeader('A: b\r\nC', 'd'),
      () => response.writeHead(200, 'OK\r\nC: d'),
    ]
    for (const attempt of attempts) {
      try {
        attempt()
      } catch ({ code }) {
        note(code)
      }
    }
    response.writeHead(500, 'Refused').end()
  },
  endsTwice(response, note) {
    response.on('error', ({ code }) => note(code))
    response.end('once').end('twice')
  },
}

export const HANDLER = fc.tuple(oneOf('ignores', 'ignores', ...Object.keys(READERS)), oneOf(...Object.keys(ANSWERS)))
