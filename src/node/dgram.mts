import dgram from './dgram/index.js'

export * from 'node:dgram'
export default dgram

export const { createSocket, Socket } = dgram
export type Socket = import('node:dgram').Socket
