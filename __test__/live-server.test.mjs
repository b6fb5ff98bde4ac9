import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { symlinkSync, writeFileSync } from 'node:fs'
import http from 'node:http'
import { join } from 'node:path'
import { isLinux, isWindows, withoutSymlinks } from './support/platform.mjs'
import { readAll } from './support/sockets.mjs'
import { root, runNode, scratch, test } from './support/test.mjs'
import { fill } from './support/watching.mjs'

const MAIN = join(root, 'examples/live-server/main.mjs')

/** Serves `site` in a folder with these files. `ask` sends a path as it is written. */
async function serving(t, files) {
  const folder = fill(scratch(t), files)
  const env = { ...process.env, INIT_CWD: folder, PORT: '0' }
  const child = spawn(process.execPath, ['--import', 'uvium/register', MAIN, 'site'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  t.context.after(() => child.kill() && once(child, 'close'))
  const [, port] = /127\.0\.0\.1:(\d+)/.exec(await once(child.stdout, 'data'))
  const open = async (path, options) => {
    const request = http.get({ host: '127.0.0.1', port, path, agent: false, ...options })
    const gone = once(request, 'close')
    t.context.after(() => request.destroy() && gone)
    return (await once(request, 'response'))[0]
  }
  const ask = async (path, options) => {
    const response = await open(path, options)
    return { status: response.statusCode, headers: response.headers, text: `${await readAll(response)}` }
  }
  return { site: join(folder, 'site'), open, ask }
}

test('serves files and index pages, and tells open pages of a change', async (t) => {
  const big = 'x'.repeat(300_000)
  const { site, open, ask } = await serving(t, { 'site/a b.css': big, 'site/sub/index.html': '<p>hi' })
  t.like(await ask('/a%20b.css?v=1'), {
    status: 200,
    text: big,
    headers: { 'content-type': 'text/css; charset=utf-8' },
  })
  t.like(await ask('/sub'), { status: 302, headers: { location: './sub/' } })
  const [, events] = /^<p>hi<script>[^]*EventSource\('(.*)'\)/.exec((await ask('/sub/')).text)
  const stream = await open(events)
  writeFileSync(join(site, 'sub/new.txt'), '')
  t.is(`${await once(stream, 'data')}`, 'data: reload\n\n')
})

test('serves nothing outside the folder, hidden, or to a foreign site', async (t) => {
  const { site, ask } = await serving(t, { secret: 's', 'site/.env': 's', 'site/open': 'o' })
  const outside = ['/../secret', '/%2e%2e%2fsecret', '/..%5csecret', '/..', `/${encodeURI(site)}/../secret`]
  const hidden = ['/.env', '/.ENV', '/ENV~1', '/open%5c..%5c.env', '/.env::$DATA']
  for (const path of [...outside, ...hidden, '/missing', '/%ff', '/*', '/nul'])
    t.is((await ask(path)).status, 404, path)
  t.is((await ask('/open%00')).status, 400)
  t.is((await ask('/open', { headers: { host: 'elsewhere.invalid' } })).status, 403)
  t.is((await ask('/open')).text, 'o')
})

test(
  'follows a link only to a file that it would serve',
  async (t) => {
    const { site, ask } = await serving(t, { secret: 's', 'site-2/secret': 's', 'site/.env': 's', 'site/open': 'o' })
    const links = { out: '../secret', up: '..', sibling: '../site-2', env: '.env', inside: 'open' }
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(site, name))
    if (!isWindows) execFileSync('mkfifo', [join(site, 'fifo')])
    for (const path of ['/out', '/up/', '/up/secret', '/sibling/secret', '/env', '/fifo'])
      t.is((await ask(path)).status, 404, path)
    t.is((await ask('/inside')).text, 'o')
  },
  { skip: withoutSymlinks },
)

test('names in a listing stay text, and each link leads to its file', async (t) => {
  const [folder, first, second] = isWindows
    ? ['&lt;b', "'&lt;img", 'é#%41']
    : ['<b>', '"><img src=x>', 'javascript:a?#%41']
  const { site, ask } = await serving(t, { [`site/${folder}/${first}`]: '1', [`site/${folder}/${second}`]: '2' })
  writeFileSync(isLinux ? Buffer.from(`${site}/${folder}/\xff`, 'latin1') : join(site, folder, '😀'), '3')
  const { text } = await ask(`/${encodeURIComponent(folder)}/`)
  t.notRegex(text, /<img|<b>|&lt;/)
  const links = [...text.matchAll(/href="\.\/([^"]*)"/g)].map(([, link]) =>
    ask(`/${encodeURIComponent(folder)}/${link}`),
  )
  t.is((await Promise.all(links)).map((answer) => answer.text).join(''), '123')
})

test('says what is wrong with the folder or the port', async (t) => {
  t.regex((await runNode([MAIN, '/no/such/folder'])).stderr, /^ENOENT.*no.such.folder'\n$/)
  t.like(await runNode([MAIN, MAIN]), { code: 1, stderr: `${MAIN} is not a folder\n` })
  t.regex((await runNode([MAIN], { env: { ...process.env, PORT: 'x' } })).stderr, /^PORT: .*\n$/)
})
