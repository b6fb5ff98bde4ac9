// Keeps every kind of work in flight for ever, in the folder that it is given. Resolves once each kind has made progress.
const { join } = require('node:path')
const { promisify } = require('node:util')
const { fs, FsEvent, FsPoll, Signal, Timer } = require('uvium')
const { spawn } = require('uvium/child_process')
const dgram = require('uvium/dgram')
const { createReadStream, open, write } = require('uvium/fs')
const net = require('uvium/net')
const { watch } = require('uvium/watch')

const isWindows = process.platform === 'win32'
const ECHO = isWindows ? [process.execPath, ['-e', 'process.stdin.pipe(process.stdout)']] : ['cat', []]
const BYTES = Buffer.alloc(3 << 20, 'x')

async function repeat(progress, step) {
  for (;;) progress(await step())
}

const kinds = {
  tcp(progress) {
    const server = net.createServer((peer) => peer.on('error', () => {}).pipe(peer))
    server.listen(0, '127.0.0.1', () => {
      const socket = net.connect(server.address().port, '127.0.0.1').once('data', progress)
      socket.pipe(socket).write(BYTES)
    })
  },
  udp(progress) {
    const socket = dgram.createSocket('udp4')
    const send = () => socket.send('x', socket.address().port, '127.0.0.1')
    socket.on('message', send).once('message', progress).bind(0, '127.0.0.1', send)
  },
  child(progress) {
    // It ends when its input does.
    const child = spawn(...ECHO, { stdio: ['pipe', 'pipe', 'ignore'] })
    child.stdout.once('data', progress).pipe(child.stdin).write('x')
  },
  async files(progress, folder) {
    // Node itself leaks a `FileHandle` that is being opened when its Worker is terminated.
    const fd = await promisify(open)(join(folder, 'held'), 'w+')
    await repeat(progress, () =>
      Promise.all([promisify(write)(fd, BYTES, 0, BYTES.length, 0), fs.promises.scandir(folder)]),
    )
  },
  stream(progress) {
    const read = () => createReadStream(process.execPath).on('data', progress).on('close', read)
    read()
  },
  async watcher(progress, folder) {
    await watch(folder, progress)
    new FsEvent().start(folder, () => {})
    new FsPoll().start(folder, 1, () => {})
  },
  timer(progress) {
    new Signal().start(isWindows ? 'SIGBREAK' : 'SIGUSR2', () => {})
    new Timer().start(0, 1, progress)
  },
}

module.exports = (folder) =>
  Promise.all(Object.values(kinds).map((start) => new Promise((progress) => void start(progress, folder))))
