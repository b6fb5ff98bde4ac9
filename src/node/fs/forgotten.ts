import { fsClose } from '../../../index.js'

const registry = new FinalizationRegistry<number>((fd) => {
  fsClose(0, -1, fd)
  process.emitWarning(`Closing file descriptor ${fd} on garbage collection`)
})

/** Keeps a forgotten `owner` from leaking its descriptor. */
export function closeWhenCollected(owner: object, fd: number): void {
  registry.register(owner, fd, owner)
}

export function stopGuarding(owner: object): void {
  registry.unregister(owner)
}
