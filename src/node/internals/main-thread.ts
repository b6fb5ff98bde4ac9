import { hasLoaded, moduleEntry } from './loading.js'

/** A Worker has loaded this before any program. Asking `node:worker_threads` would cost the main thread 2 ms. */
const mayBeWorker = !hasLoaded(moduleEntry('fs')) || hasLoaded(moduleEntry('internal/worker/io'))

export const isMainThread = !mayBeWorker || process.getBuiltinModule('node:worker_threads').isMainThread
