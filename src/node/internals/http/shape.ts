// The private members of Node's HTTP server, requests and responses, and the ways in which its versions differ.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { expect, expectMethods, findSymbol, nodeSource, symbolOf, vetter, withReplaced } from '../shape.js'
import type { Owner } from '../socket-handle.js'
import { NodeSocket } from '../stream-handles.js'
import { runTicks } from '../process-hooks.js'

export interface HttpSocket extends Owner {
  server: HttpServer
  parser: { incoming: Incoming | null } | null
  _events: Record<string, unknown>
  _httpMessage: Outgoing | null | undefined
  _paused: boolean
  _hadError: boolean
  _writableState: { length: number; needDrain: boolean; defaultEncoding: string }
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
  _addHeaderLine(name: string, value: string, into: object): void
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
  _eventsCount: number
  _removedContLen: boolean
  _send: unknown
  _storeHeader(firstLine: string, headers: unknown): void
  _trailer: string
  _writeRaw: unknown
  _implicitHeader(): void
  _headerSent: boolean
  _keepAliveTimeout: number
  _last: boolean
  _maxRequestsPerSocket: number | null
  _onPendingData(change: number): void
}

/** The name as it was given and the value, by the name in lower case. */
export type OutHeaders = Record<string, [string, unknown]>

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
  remove(): void
}

export type ParseError = Error & { code: string; reason?: string; bytesParsed?: number; rawPacket?: Buffer }

interface Common {
  HTTPParser: { REQUEST: number; kOnHeaders: number; kOnBody: number }
  parsers: { alloc(): NodeParser }
  freeParser(parser: NodeParser): void
  prepareError(error: ParseError, parser: NodeParser, bytes: Buffer): void
  isLenient(): boolean
  _checkIsHttpToken(name: string): boolean
  _checkInvalidHeaderChar(value: string): boolean
}

export const http = process.getBuiltinModule('node:http')
export const common = withReplaced(process, 'noDeprecation', true, () =>
  process.getBuiltinModule('_http_common'),
) as Common
expect(common?.parsers && common.HTTPParser?.kOnBody !== undefined, 'HTTP parser')
expectMethods(common, '_http_common', 'freeParser prepareError isLenient _checkIsHttpToken _checkInvalidHeaderChar')
expectMethods(http, 'http', '_connectionListener')
export const incoming = http.IncomingMessage.prototype as Incoming
export const outgoing = http.OutgoingMessage.prototype as Outgoing
expectMethods(incoming, 'IncomingMessage', '_addHeaderLines _dump')
expectMethods(http.ServerResponse.prototype, 'ServerResponse', 'assignSocket detachSocket _implicitHeader')

/** Makes a connection Node's own. */
export const nodesListener = Reflect.get(http, '_connectionListener') as (this: HttpServer, socket: HttpSocket) => void

const server = new http.Server()
export const REQUEST_CLASS = symbolOf(server, 'IncomingMessage')
export const RESPONSE_CLASS = symbolOf(server, 'ServerResponse')
export const UNIQUE_HEADERS = symbolOf(server, 'kUniqueHeaders')
export const OPTIMIZES_EMPTY = findSymbol(server, 'OptimizeEmptyRequestsOption')
const message = new http.OutgoingMessage() as Outgoing
export const NEEDS_DRAIN = symbolOf(message, 'kNeedDrain')
export const OUT_HEADERS = symbolOf(message, 'kOutHeaders')
export const DETACH_SIGNAL = findSymbol(incoming, 'kDetachAbortSignal')
export const TIMER = symbolOf(new NodeSocket(), 'timeout')

/** Beside `socket.parser`, which programs overwrite. */
export const CONNECTION = Symbol('connection')

export const isOnEngine = (request: IncomingMessage | undefined): boolean =>
  (request?.socket as HttpSocket | null | undefined)?.[CONNECTION] !== undefined

export const INCOMING_MODULES = ['internal/http/incoming', '_http_incoming']
export const SERVER_MODULES = ['internal/http/server', '_http_server']
export const OUTGOING_MODULES = ['internal/http/outgoing', '_http_outgoing']
const source = nodeSource(...SERVER_MODULES)
expect(/function parserOnIncoming\b/.test(source) && /function resOnFinish\b/.test(source), 'HTTP server')

/** These came to each line of releases at its own time, so Node's text tells better than its version. */
export const traits = {
  abortsWaitingResponses: source.includes('function abortOutgoing'),
  drainsOnlyWhenEmpty: source.includes('msg.writableLength === 0'),
  endsUnreadAtOnce: /_dump = [^]{0,900}this\.read\(0\)/.test(nodeSource(...INCOMING_MODULES)),
  // Stores are on resources there, and a parser lets go of its resource before 'upgrade'.
  forgetsStoresAtUpgrade: '_propagate' in AsyncLocalStorage.prototype,
  hasKeepAliveBuffer: source.includes('keepAliveTimeoutBuffer'),
  makesHeadersAtOnce: source.includes('req.headers.expect'),
  stopsWhenDestroyed: source.includes('HPE_PAUSED'),
}

export const isNodesServerCode = vetter(...SERVER_MODULES)

/** Node runs ticks between the parts of a request, and programs lose bodies without that. */
export const canRunTicks = runTicks !== undefined
