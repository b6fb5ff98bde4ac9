// One listener for 'exit'. It goes first, because a listener that exits or throws ends the event.

const actions: (() => void)[] = []
const onExit = () => actions.forEach((action) => action())
process.prependListener('exit', onExit)

/** The latest action runs first. */
export const atExit = (action: () => void): void => void actions.unshift(action)

/** Returns a function that tells whether the actions are sure to run. `onDoubt` is called when that may have changed. */
export function exitWatcher(onDoubt: () => void): () => boolean {
  let isSure: boolean | undefined
  function onChange(event: string | symbol): void {
    if (event !== 'exit') return
    isSure = undefined
    onDoubt()
  }
  function look(): boolean {
    for (const event of ['newListener', 'removeListener']) process.off(event, onChange).on(event, onChange)
    return process.listeners('exit')[0] === onExit
  }
  return () => (isSure ??= look())
}
