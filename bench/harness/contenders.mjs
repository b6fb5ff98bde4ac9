// A contender is a name for the tables, a runtime with its flags, and the `api` that its program is told to use.

export const onNode = (name, api = name) => ({ name, api, runtime: 'Node 26' })
export const onBun = (name, api = name) => ({ name, api, runtime: 'Bun' })
export const onNode20 = (contender) => ({ ...contender, name: `${contender.name} (20)`, runtime: 'Node 20' })

/** One program on a module of Node's: plain, under `register`, and on Bun. */
export const unchanged = (api) => ({
  NODE: onNode('Node', api),
  REGISTER: { ...onNode('`register`', api), flags: ['--import', 'uvium/register'] },
  BUN: onBun('Bun', api),
})

/** A row of the results. `target` is the advantage that is aimed at. With `chart`, the README shows it under that text. */
export const versus = (metric, ours, theirs, target, chart) => ({ metric, ours, theirs, target, chart })
