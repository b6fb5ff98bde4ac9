// Old kernels, sandboxes and emulators lack some of Linux's calls, or bend them.
import { readFileSync } from 'node:fs'
import { machine } from 'node:os'
import { join } from 'node:path'
import { onEmulator, withoutProgram } from '../support/platform.mjs'
import { isPortable, linesOf, scratch, test } from '../support/test.mjs'

async function useEverything({ fs, pipe, Process, Tcp, Timer, Udp }, folder) {
  const local = { host: '127.0.0.1', port: 0 }
  const until = (start) => new Promise((resolve) => start(resolve))

  const udp = new Udp().bind(local)
  udp.trySend2(['one', 'two'].map((data) => ({ data, peer: udp.getsockname() })))
  const got = []
  await until((done) => udp.recvStart((error, data) => got.push(`${error ?? data}`) === 2 && done()))
  console.log(`${got} ${udp.usingRecvmmsg}`)

  const [server, client, timer] = [new Tcp().bind(local), new Tcp(), new Timer()]
  const accepted = until((done) => server.listen(done))
  client.connect(server.getsockname(), () => client.write('hello'))
  console.log(`${await accepted}`)
  const peer = server.accept()
  console.log(`${await until((done) => peer.readStart((_error, chunk) => done(chunk)))}`)
  await until((done) => timer.start(20, 0, done))

  fs.writeFile(`${folder}/a`, 'copied')
  await fs.promises.copyfile(`${folder}/a`, `${folder}/b`, { ficlone: true })
  console.log(`${fs.readFile(`${folder}/b`)} ${fs.stat(`${folder}/b`).size} ${pipe().length}`)

  let child
  console.log(`${await until((done) => (child = Process.spawn({ file: 'sh', args: ['-c', 'exit 3'] }, done)))}`)
  for (const handle of [udp, server, client, peer, timer, child]) handle.close()
}

// ioctl and pipe2 stay, since Node itself needs them.
const OPTIONAL = [
  'recvmmsg',
  'sendmmsg',
  'accept4',
  'timerfd_create',
  'copy_file_range',
  'sendfile',
  'statx',
  'pidfd_open',
]

for (const code of ['ENOSYS', 'EPERM']) {
  test(
    `everything works where the optional system calls fail with ${code}`,
    async (t) => {
      const folder = scratch(t)
      const log = join(folder, 'log')
      const flags = ['-f', '-o', log, `--trace=${OPTIONAL}`, `--inject=${OPTIONAL}:error=${code}`, process.execPath]
      const lines = await linesOf(useEverything, { command: 'strace', flags, args: [folder] })
      t.deepEqual(lines, ['one,two false', 'null', 'hello', 'copied 6 2', '3'])
      t.deepEqual(
        OPTIONAL.filter((name) => !readFileSync(log, 'utf8').includes(`${name}(`)),
        [],
      )
    },
    {
      skip:
        (isPortable && 'the POSIX path makes none of them') ||
        withoutProgram('strace') ||
        onEmulator("strace sees qemu's own calls"),
    },
  )
}

const EMULATOR = `qemu-${machine()}`

test(
  "a failure to spawn is reported where the child does not share the parent's memory",
  async (t) => {
    const script = ({ Process }) => {
      for (const options of [
        { file: '/missing' },
        { file: 'true' },
        { file: '/missing' },
        { file: 'true', cwd: '/dev/null' },
      ]) {
        try {
          const child = Process.spawn(options, (status) => console.log(`exit ${status}`) ?? child.close())
        } catch (error) {
          console.log(error.code)
        }
      }
    }
    t.deepEqual(await linesOf(script, { command: EMULATOR, flags: [process.execPath] }), [
      'ENOENT',
      'ENOENT',
      'ENOTDIR',
      'exit 0',
    ])
  },
  { skip: withoutProgram(EMULATOR) },
)
