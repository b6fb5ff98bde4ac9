import net from './net/index.js'

export * from 'node:net'
export default net

export const { connect, createConnection, createServer, Server, Socket, Stream } = net
export type Server = import('node:net').Server
export type Socket = import('node:net').Socket
