import { realpathSync } from 'node:fs'
import nodeOs from 'node:os'
import { os } from 'uvium'
import { isLinux, isMac, isWindows, onMac, onWindows, proc, unlessWindows } from '../support/platform.mjs'
import { linesOf, scratch, test } from '../support/test.mjs'

test("facts agree with Node's libuv", (t) => {
  t.deepEqual(os.getPasswd(), { ...nodeOs.userInfo(), shell: nodeOs.userInfo().shell ?? '' })
  t.like(os.uname(), {
    sysname: nodeOs.type(),
    release: nodeOs.release(),
    version: nodeOs.version(),
    machine: nodeOs.machine(),
  })
  t.deepEqual(
    [os.gethostname(), os.homedir(), os.tmpdir(), os.getTotalMemory(), os.getpriority(), os.getppid()],
    [nodeOs.hostname(), nodeOs.homedir(), nodeOs.tmpdir(), nodeOs.totalmem(), nodeOs.getPriority(), process.ppid],
  )
  t.deepEqual(
    os.cpuInfo().map(({ model }) => model),
    nodeOs.cpus().map(({ model }) => model),
  )
  const theirs = Object.entries(nodeOs.networkInterfaces()).flatMap(([name, list]) =>
    list.map(({ address, netmask, mac, internal }) => ({ name, address, netmask, mac, internal })),
  )
  const sorted = (list) => list.toSorted((a, b) => a.address.localeCompare(b.address))
  t.deepEqual(sorted(os.interfaceAddresses()), sorted(theirs))
})

test("what changes lies between two of Node's readings", (t) => {
  for (const [theirs, ours] of [
    [process.hrtime.bigint, () => os.clockGettime('monotonic')],
    [Date.now, () => Number(os.clockGettime('realtime') / 1_000_000n)],
    [() => Math.floor(Date.now() / 1000), () => os.gettimeofday().sec],
    [() => Math.floor(nodeOs.uptime()), () => Math.floor(os.uptime())],
    // libuv drops the microseconds on Windows.
    [() => Math.floor(process.cpuUsage().user / 1000), () => Math.floor(os.getrusage().utime / 1000)],
    [() => nodeOs.cpus()[0].times.user, () => os.cpuInfo()[0].times.user],
  ]) {
    const [before, value, after] = [theirs(), ours(), theirs()]
    t.true(before <= value && value <= after, `${ours}`)
  }
  const limit = os.getConstrainedMemory() || Infinity
  for (const amount of [os.getFreeMemory(), os.residentSetMemory()])
    t.true(amount > 2 ** 20 && amount < os.getTotalMemory())
  t.true(os.getAvailableMemory() > 0 && os.getAvailableMemory() <= Math.min(limit, os.getTotalMemory()))
  t.true(os.getrusageThread().minflt <= os.getrusage().minflt)
  t.deepEqual(os.loadavg().map(Number.isFinite), [true, true, true])
})

test(
  'users, groups and interfaces are looked up',
  (t) => {
    const [group, loopback] = isMac ? ['wheel', 'lo0'] : ['root', 'lo']
    t.deepEqual([os.getPasswd(0).username, os.getGroup(0).name, os.ifIndextoname(1)], ['root', group, loopback])
    for (const missing of [() => os.getPasswd(4e9), () => os.getGroup(4e9)]) t.throws(missing, { code: 'ENOENT' })
    t.throws(() => os.ifIndextoname(999_999), { code: 'ENXIO' })
  },
  { skip: onWindows('users have no numbers') },
)

test(
  'Windows has no numbers for users and groups, and names interfaces by their kind',
  (t) => {
    for (const refused of [() => os.getPasswd(0), () => os.getGroup(0)]) t.throws(refused, { code: 'ENOTSUP' })
    t.regex(os.ifIndextoname(1), /^loopback_\d+$/)
    t.throws(() => os.ifIndextoname(999_999), { code: 'ENOENT' })
  },
  { skip: unlessWindows('its own names') },
)

test('addresses are converted, and bad values refused', (t) => {
  t.deepEqual([...os.inetPton('1.2.3.4')], [1, 2, 3, 4])
  t.is(os.inetNtop(os.inetPton('0:0:0:0:0:FFFF:102:304%lo')), '::ffff:1.2.3.4')
  for (const bad of ['1.2.3.256', '01.2.3.4', ':::1', '1::2::3']) t.throws(() => os.inetPton(bad), { code: 'EINVAL' })
  t.deepEqual(
    ['::102:304', '::2'].map((text) => os.inetNtop(os.inetPton(text))),
    ['::1.2.3.4', '::2'],
  )
  t.throws(() => os.inetNtop(Buffer.alloc(5)), { code: 'EINVAL' })
  t.throws(() => os.setpriority(0, 20), { code: 'EINVAL' })
  t.throws(() => os.getpriority(2 ** 31 - 4), { code: 'ESRCH' })
})

test('priority, name and folder can be changed', async (t) => {
  const script = ({ hrtime, os }) => {
    os.setpriority(process.platform === 'linux' ? os.threadId() : 0, 19)
    os.threadSetname('a-name-that-is-too-long')
    os.chdir(os.tmpdir())
    const start = hrtime()
    os.sleep(5)
    const priorities = [os.getpriority(), require('node:os').getPriority()]
    console.log(JSON.stringify([priorities, os.threadGetname(), os.cwd(), hrtime() - start >= 4e6]))
  }
  const name = 'a-name-that-is-too-long'.slice(0, isLinux ? 15 : undefined)
  t.deepEqual(JSON.parse(await linesOf(script)), [[19, 19], name, realpathSync(os.tmpdir()), true])
  if (isLinux) t.is(os.threadGetname(), proc.read('thread-self/comm').trim())
})

test(
  'a thread can be kept to one processor',
  async (t) => {
    const script = ({ os }) => {
      const cpu = os.threadGetaffinity().at(-1)
      os.threadSetaffinity([cpu])
      console.log(`${os.threadGetcpu() === cpu} ${os.threadGetaffinity().length} ${os.availableParallelism()}`)
    }
    // Windows counts the processors of the process, not of the thread.
    t.deepEqual(await linesOf(script), [`true 1 ${isWindows ? nodeOs.availableParallelism() : 1}`])
    for (const cpus of [[], [os.cpumaskSize()]]) t.throws(() => os.threadSetaffinity(cpus), { code: 'EINVAL' })
  },
  { skip: onMac('it has no affinities') },
)

test(
  'cwd follows a folder that is renamed, and chdir fails with a UvError',
  async (t) => {
    const script = ({ fs, os, UvError }, folder) => {
      fs.mkdir(`${folder}/old`)
      os.chdir(`${folder}/old`)
      console.log(os.cwd().slice(-4))
      fs.rename('../old', '../new')
      console.log(os.cwd().slice(-4))
      try {
        os.chdir('missing')
      } catch (error) {
        console.log(error instanceof UvError, error.code, error.path)
      }
    }
    t.deepEqual(await linesOf(script, { args: [scratch(t)] }), ['/old', '/new', 'true ENOENT missing'])
  },
  { skip: onWindows('a working folder cannot be renamed') },
)
