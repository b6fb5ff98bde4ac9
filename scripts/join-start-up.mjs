// Joins the files that `register` loads at start-up into one, since finding and reading each takes longer than running
// it. Each of them stays in dist/, and exports what the joined file does, so there is one copy of their state.
import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { build } from 'esbuild'
import { fail, root } from './run.mjs'

const ENTRY = 'src/register/index.ts'
/** Beside moves.js, whose calls of `require` are kept as they are. */
const JOINED = join(root, 'dist/node/start-up.js')

const builtFrom = (source) => join(root, source.replace(/^src/, 'dist').replace(/\.ts$/, '.js'))
const requireJoined = (from) =>
  `require("${relative(dirname(from), JOINED).replaceAll(sep, '/').replace(/^\w/, './$&')}")`

const keepRequires = {
  name: 'keep-requires',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\./ }, ({ kind }) => (kind === 'require-call' ? { external: true } : null)),
}
const options = { absWorkingDir: root, bundle: true, format: 'cjs', platform: 'node', plugins: [keepRequires] }

const { metafile } = await build({ ...options, entryPoints: [ENTRY], metafile: true, write: false })
const sources = Object.keys(metafile.inputs).filter((source) => source !== ENTRY)
const exported = sources.map((source) => Object.keys(createRequire(import.meta.url)(builtFrom(source))))
const names = exported.flat()
const clash = names.find((name, index) => names.indexOf(name) !== index)
if (clash) fail(`Two of the files that register loads export ${clash}.`)

// A plain object, because esbuild's own exports are getters, and some of these are used for every event.
const imports = sources.map((source, index) => `import { ${exported[index]} } from './${source}'`)
const contents = `${imports.join('\n')}\nmodule.exports = { ${names} }`
await build({ ...options, stdin: { contents, resolveDir: root }, banner: { js: '"use strict";' }, outfile: JOINED })

const files = sources.map(builtFrom)
for (const file of files) writeFileSync(file, `module.exports = ${requireJoined(file)};\n`)
const entry = builtFrom(ENTRY)
const shorten = (call, path) => (files.includes(resolve(dirname(entry), path)) ? requireJoined(entry) : call)
writeFileSync(entry, readFileSync(entry, 'utf8').replace(/require\("(.+?)"\)/g, shorten))
