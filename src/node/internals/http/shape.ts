// The private members of Node's HTTP server, requests and responses, and the ways in which its versions differ.
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { expect, expectMethods, findSymbol, nodeSource, symbolOf, vetter, withReplaced } from '../shape.js'
import type { Owner } from '../socket-handle.js'
import { NodeSocket } from '../stream-handles.js'
import { runTicks } from '../ticks.js'

export interface HttpSocket extends Owner {
  server: HttpServer
  parser: { incoming: Incoming | null } | null
  _events: Record<string, unknown>
  _httpMessage: Outgoing | null | undefined
  _paused: boolean
  _hadError: boolean
  _writableState: { needDrain: boolean }
  _onTimeout(): void
}

export interface Incoming extends IncomingMessage {
  [key: symbol]: unknown
  upgrade: boolean
  joinDuplicateHeaders: unknown
  parser: null
  _eventsCount: number
  _consuming: boolean
  _dumped: boolean
  _readableState: Record<string, unknown>
  _addHeaderLines(headers: string[], count: number): void
  _dump(): void
  _dumpAndCloseReadable(): void
}

export interface Outgoing extends ServerResponse {
  [key: symbol]: unknown
  socket: HttpSocket | null
  _events: Record<string, unknown>
  outputSize: number
  _closed: boolean
  _contentLength: number | null
  _hasBody: boolean
  _header: string | null
  _send: unknown
  _trailer: string
  _writeRaw: unknown
  _implicitHeader(): void
  _headerSent: boolean
  _keepAliveTimeout: number
  _last: boolean
  _maxRequestsPerSocket: number | null
  _onPendingData(change: number): void
}

export interface HttpServer extends Server {
  [key: symbol]: unknown
  _events: Record<string, unknown>
  httpAllowHalfOpen: boolean
  httpValidation?: string
  insecureHTTPParser?: boolean
  joinDuplicateHeaders?: boolean
  maxHeaderSize?: number
  rejectNonStandardBodyWrites: boolean
  requireHostHeader: boolean
  shouldUpgradeCallback?: unknown
}

export interface NodeParser {
  [callback: number]: (...args: unknown[]) => unknown
  socket: HttpSocket | null
  incoming: Incoming | null
  maxHeaderPairs: number
  onIncoming(request: Incoming, keepsAlive: boolean): number
  initialize(type: number, resource: object, maxHeaderSize: number, leniency: number, list?: object): void
  execute(bytes: Buffer): number | ParseError
  finish(): undefined | ParseError
}

export type ParseError = Error & { code: string; reason?: string; bytesParsed?: number; rawPacket?: Buffer }

interface Common {
  HTTPParser: { REQUEST: number; kOnHeaders: number; kOnBody: number }
  parsers: { alloc(): NodeParser }
  freeParser(parser: NodeParser): void
  prepareError(error: ParseError, parser: NodeParser, bytes: Buffer): void
  isLenient(): boolean
}

export const http = process.getBuiltinModule('node:http')
export const common = withReplaced(process, 'noDeprecation', true, () =>
  process.getBuiltinModule('_http_common'),
) as Common
expect(common?.parsers && common.HTTPParser?.kOnBody !== undefined, 'HTTP parser')
expectMethods(common, '_http_common', 'freeParser prepareError isLenient')
expectMethods(http, 'http', '_connectionListener')
expectMethods(http.IncomingMessage.prototype, 'IncomingMessage', '_addHeaderLines _dump')
expectMethods(http.ServerResponse.prototype, 'ServerResponse', 'assignSocket detachSocket _implicitHeader')

/** Makes a connection Node's own. */
export const nodesListener = Reflect.get(http, '_connectionListener') as (this: HttpServer, socket: HttpSocket) => void

const server = new http.Server()
export const REQUEST_CLASS = symbolOf(server, 'IncomingMessage')
export const RESPONSE_CLASS = symbolOf(server, 'ServerResponse')
export const UNIQUE_HEADERS = symbolOf(server, 'kUniqueHeaders')
export const OPTIMIZES_EMPTY = findSymbol(server, 'OptimizeEmptyRequestsOption')
export const NEEDS_DRAIN = symbolOf(new http.OutgoingMessage(), 'kNeedDrain')
export const DETACH_SIGNAL = findSymbol(http.IncomingMessage.prototype, 'kDetachAbortSignal')
export const TIMER = symbolOf(new NodeSocket(), 'timeout')

export const SERVER_MODULES = ['internal/http/server', '_http_server']
export const OUTGOING_MODULES = ['internal/http/outgoing', '_http_outgoing']
const source = nodeSource(...SERVER_MODULES)
expect(/function parserOnIncoming\b/.test(source) && /function resOnFinish\b/.test(source), 'HTTP server')

/** These came to each line of releases at its own time, so Node's text tells better than its version. */
export const traits = {
  abortsWaitingResponses: source.includes('function abortOutgoing'),
  drainsOnlyWhenEmpty: source.includes('msg.writableLength === 0'),
  endsUnreadAtOnce: /_dump = [^]{0,900}this\.read\(0\)/.test(nodeSource('internal/http/incoming', '_http_incoming')),
  stopsWhenDestroyed: source.includes('HPE_PAUSED'),
}

export const isNodesServerCode = vetter(...SERVER_MODULES)

/** Node runs ticks between the parts of a request, and programs lose bodies without that. */
export const canRunTicks = runTicks !== undefined
