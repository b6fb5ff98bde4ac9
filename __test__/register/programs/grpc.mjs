import { promisify } from 'node:util'
import grpc from '@grpc/grpc-js'

const [toBytes, toText] = [(text) => Buffer.from(text), String]
const codec = {
  requestSerialize: toBytes,
  responseSerialize: toBytes,
  requestDeserialize: toText,
  responseDeserialize: toText,
}
const service = { shout: { path: '/test/Shout', requestStream: false, responseStream: false, ...codec } }

const server = new grpc.Server()
server.addService(service, { shout: ({ request }, answer) => answer(null, request.toUpperCase()) })
const port = await promisify(server.bindAsync).call(server, '127.0.0.1:0', grpc.ServerCredentials.createInsecure())
const Client = grpc.makeGenericClientConstructor(service)
const client = new Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 })
console.log(await promisify(client.shout).call(client, 'hello'))
// The client is left open: it must not keep the process alive.
server.forceShutdown()
