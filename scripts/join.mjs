// Joins the files that `register` loads together into one each, since finding and reading a file takes longer than running
// it. In one scope V8 can also take their functions and symbols for constants.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { build } from 'esbuild'
import { fail, root, runTool } from './run.mjs'

/** Each has its entries, and whatever they import that no earlier one has. */
const GROUPS = {
  'start-up': 'node/moves',
  loop: 'handles/handle arguments/bytes bridge/platform node/errors node/internals/active-resources',
  'file-calls': 'fs/operations',
  streams: 'handles/tcp handles/pipe handles/direct-stream node/internals/descriptor node/internals/shadow',
  'stream-handles': 'node/internals/stream-handles',
  files: 'node/fs/callbacks node/fs/promising',
  sockets: 'node/net/listen',
  http: 'node/http/listen',
}
/** Loading one of these checks or changes Node, so only such files may cause that. */
const ONLY_FOR = { files: /^node\/fs\//, sockets: /^node\/(net|http|internals\/http)\//, http: /^node\/http\// }
/** It only passes on the addon's exports, so it has none that could be listed. */
const BINDING = 'bridge/binding.js'

const dist = join(root, 'dist')
/** The same files as ES modules, whose constant enums `tsc` has filled in. */
const modules = join(dist, 'modules')
const nameIn = (folder, file) => relative(folder, file).replaceAll(sep, '/')
const joinedFile = (group) => join(dist, 'joined', `${group}.js`)
const specifier = (from, to) => nameIn(dirname(from), to).replace(/^\w/, './$&')

/** By the name of each file that has been joined. */
const groupOf = new Map()

/** The expression by which the file `from` gets the exports of the one with this name. */
function exportsOf(name, from) {
  if (!groupOf.has(name)) return `require("${specifier(from, join(dist, name))}")`
  return `require("${specifier(from, joinedFile(groupOf.get(name)))}")["${name}"]`
}

function checkImport(importer, name) {
  const group = groupOf.get(name)
  if (ONLY_FOR[group]?.test(importer) === false)
    fail(`${importer} would load all of '${group}' for ${name}. Name that in an earlier group of scripts/join.mjs.`)
}

const options = { absWorkingDir: modules, bundle: true, platform: 'node', write: false, metafile: true }

/** By file name, the names of its exports. */
async function listExports() {
  const entryPoints = readdirSync(modules, { recursive: true }).filter((file) => file.endsWith('.js'))
  const { metafile } = await build({
    ...options,
    entryPoints,
    bundle: false,
    format: 'esm',
    outdir: 'listed',
    logLevel: 'error',
  })
  return new Map(Object.values(metafile.outputs).map(({ entryPoint, exports }) => [entryPoint, exports]))
}

/** Leaves out what is loaded later with `require`, and what has been joined already. */
const withinGroup = (outfile, exported) => ({
  name: 'within-group',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\./ }, ({ path, kind, importer, resolveDir, namespace }) => {
      if (namespace === 'joined') return { external: true }
      const name = nameIn(modules, resolve(resolveDir, path))
      checkImport(nameIn(modules, importer), name)
      if (groupOf.has(name)) return { path: name, namespace: 'joined' }
      const isApart = kind === 'require-call' || name === BINDING
      return isApart ? { path: specifier(outfile, join(dist, name)), external: true } : null
    })
    onLoad({ filter: /./, namespace: 'joined' }, ({ path }) => ({
      contents: `export const { ${exported.get(path)} } = ${exportsOf(path, outfile)}`,
    }))
  },
})

/** esbuild renames a class that refers to itself. Its `keepNames` would cost a call for every function. */
function withOwnNames(text) {
  const renamed = [...text.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name)
  return renamed.reduce((result, name) => result.replace(new RegExp(`\\b_${name}\\b`, 'g'), name), text)
}

async function joinGroup(group, entries, exported) {
  const outfile = joinedFile(group)
  const imports = entries.split(' ').map((entry) => `import './${entry}.js'`)
  const bundle = (lines) =>
    build({
      ...options,
      stdin: { contents: lines.join('\n'), resolveDir: modules },
      format: 'cjs',
      banner: { js: '"use strict";' },
      plugins: [withinGroup(outfile, exported)],
    })
  const { metafile } = await bundle(imports)
  const names = Object.keys(metafile.inputs).filter((input) => exported.has(input))

  // Plain objects, because esbuild's own exports are getters.
  const members = (name, at) => exported.get(name).map((member) => `${member}: file${at}.${member}`)
  const { outputFiles } = await bundle([
    ...imports,
    ...names.map((name, at) => `import * as file${at} from './${name}'`),
    `module.exports = { ${names.map((name, at) => `'${name}': { ${members(name, at)} }`)} }`,
  ])
  writeFileSync(outfile, withOwnNames(outputFiles[0].text))
  for (const name of names) groupOf.set(name, group)
}

runTool('typescript', '--module', 'preserve', '--declaration', 'false', '--outDir', modules)
writeFileSync(join(modules, 'package.json'), '{ "type": "module" }')
const exported = await listExports()
mkdirSync(join(dist, 'joined'))
for (const [group, entries] of Object.entries(GROUPS)) await joinGroup(group, entries, exported)
rmSync(modules, { recursive: true })

// There must be one copy of a file's state, so what has been joined stays only as a pointer, which the others skip.
for (const name of exported.keys()) {
  const file = join(dist, name)
  const direct = (call, path) => {
    const target = nameIn(dist, resolve(dirname(file), path))
    if (!groupOf.has(name)) checkImport(name, target)
    return groupOf.has(target) ? exportsOf(target, file) : call
  }
  const text = readFileSync(file, 'utf8').replace(/require\("(\..+?)"\)/g, direct)
  writeFileSync(file, groupOf.has(name) ? `module.exports = ${exportsOf(name, file)};\n` : text)
}
