/** A cluster's primary shares sockets out as Node's own handles. Only a process with a channel can be a worker. */
export const isClusterWorker = (): boolean =>
  process.send !== undefined && process.getBuiltinModule('node:cluster').isWorker
