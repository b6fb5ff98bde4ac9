// usage: npm start [-- FOLDER]
// Serves a folder on 127.0.0.1, and reloads open pages when it changes. PORT chooses the port.
import { resolve, sep } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { fs } from 'uvium'
import { constants, open, realpath, stat } from 'uvium/fs/promises'
import { createServer } from 'uvium/http'
import { watch } from 'uvium/watch'
import { contentType, EVENTS_PATH, listing, RELOADER } from './pages.mjs'

function fail({ message }) {
  console.error(message)
  process.exit(1)
}

// Paths are kept as Latin-1, one character for each byte.
const bytes = (path) => Buffer.from(path, 'latin1')
const realPathOf = async (path) => (await realpath(path, 'latin1')).replaceAll(sep, '/')
const isShown = (name) => !name.startsWith('.')
const refusal = (status) => Object.assign(new Error(), { status })

// npm runs scripts in the project's folder, and names the user's in INIT_CWD.
const folder = resolve(process.env.INIT_CWD ?? '', process.argv[2] ?? `${import.meta.dirname}/site`)
if (!(await stat(folder).catch(fail)).isDirectory()) fail({ message: `${folder} is not a folder` })
const root = (await realPathOf(folder)).replace(/\/?$/, '/')

/** Where a path really leads, if that is inside the folder and not hidden. */
async function locate(path) {
  const real = await realPathOf(bytes(root + path))
  if (!`${real}/`.startsWith(root) || !real.slice(root.length).split('/').every(isShown)) throw refusal(404)
  return bytes(real)
}

async function sendFile(path, response) {
  // Without O_NONBLOCK, opening a FIFO would wait.
  const file = await open(await locate(path), constants.O_RDONLY | constants.O_NONBLOCK)
  try {
    // A link may have been changed between the look and the opening.
    const [opened, named] = [await file.stat(), await stat(await locate(path))]
    if (!opened.isFile() || opened.dev !== named.dev || opened.ino !== named.ino) throw refusal(404)
    response.setHeader('content-type', contentType(path))
    await pipeline(file.createReadStream(), response, { end: false })
    response.end(contentType(path).startsWith('text/html') ? RELOADER : undefined)
  } finally {
    await file.close()
  }
}

async function sendFolder(path, response) {
  const all = await fs.promises.scandir(await locate(path), { encoding: 'buffer' })
  const entries = all.filter(({ name }) => isShown(`${name}`))
  if (entries.some(({ name }) => `${name}` === 'index.html')) return sendFile(`${path}index.html`, response)
  response.setHeader('content-type', contentType('html')).end(listing(`${bytes(path)}`, entries))
}

const pages = new Set()

async function answer({ method, url, headers }, response) {
  // Any other name is a foreign site whose address has been pointed at this machine.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(headers.host)) throw refusal(403)
  if (method !== 'GET' && method !== 'HEAD') throw refusal(405)
  const [written] = url.split('?')
  const path = written.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)))
  if (!path.startsWith('/') || path.includes('\0')) throw refusal(400)

  response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff')
  if (path === EVENTS_PATH) {
    pages.add(response.on('close', () => pages.delete(response)))
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders()
  } else if (!(await stat(await locate(path))).isDirectory()) {
    await sendFile(path, response)
  } else if (path.endsWith('/')) {
    await sendFolder(path, response)
  } else {
    response.writeHead(302, { location: `./${written.split('/').at(-1)}/` }).end()
  }
}

const STATUS = { ENOENT: 404, ENOTDIR: 404, ELOOP: 404, ENAMETOOLONG: 404, ENXIO: 404, EACCES: 403 }

const server = createServer((request, response) =>
  answer(request, response).catch((error) => {
    if (response.headersSent) return response.destroy()
    const status = error.status ?? STATUS[error.code] ?? 500
    response.writeHead(status, { 'content-type': contentType('html') }).end(`<h1>${status}</h1>${RELOADER}`)
  }),
)

const reload = () => pages.forEach((page) => page.write('data: reload\n\n'))
await watch(bytes(root), { ignore: ['.*', 'node_modules'], debounce: 20 }, reload).catch(fail)
try {
  server.on('error', fail).listen({ host: '127.0.0.1', port: process.env.PORT ?? 0 }, () => {
    console.log(`Serving ${folder} at http://127.0.0.1:${server.address().port}/`)
  })
} catch (error) {
  fail({ message: `PORT: ${error.message}` })
}
