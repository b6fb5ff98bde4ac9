import { readFileSync } from 'node:fs'
import nodeOs from 'node:os'
import { os } from 'uvium'
import { linesOf, test } from '../support/test.mjs'

test("facts agree with Node's libuv", (t) => {
  t.deepEqual(os.getPasswd(), { ...nodeOs.userInfo() })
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
    [() => process.cpuUsage().user, () => os.getrusage().utime],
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

test('users, groups, interfaces and addresses are looked up', (t) => {
  t.deepEqual([os.getPasswd(0).username, os.getGroup(0).name, os.ifIndextoname(1)], ['root', 'root', 'lo'])
  for (const missing of [() => os.getPasswd(4e9), () => os.getGroup(4e9)]) t.throws(missing, { code: 'ENOENT' })
  t.throws(() => os.ifIndextoname(999_999), { code: 'ENXIO' })
  t.deepEqual([...os.inetPton('1.2.3.4')], [1, 2, 3, 4])
  t.is(os.inetNtop(os.inetPton('0:0:0:0:0:FFFF:102:304%lo')), '::ffff:1.2.3.4')
  for (const bad of ['1.2.3.256', '01.2.3.4', ':::1', '1::2::3']) t.throws(() => os.inetPton(bad), { code: 'EINVAL' })
  t.throws(() => os.inetNtop(Buffer.alloc(5)), { code: 'EINVAL' })
  t.throws(() => os.setpriority(0, 20), { code: 'EINVAL' })
  t.throws(() => os.threadSetaffinity([os.cpumaskSize()]), { code: 'EINVAL' })
  t.is(os.threadGetname(), readFileSync('/proc/thread-self/comm', 'utf8').trim())
})

test('priority, affinity, name and folder can be changed', async (t) => {
  const script = ({ hrtime, os }) => {
    const cpu = os.threadGetaffinity().at(-1)
    os.threadSetaffinity([cpu])
    os.setpriority(os.threadId(), 19)
    os.threadSetname('a-name-that-is-too-long')
    os.chdir('/proc')
    const start = hrtime()
    os.sleep(5)
    console.log(
      os.threadGetcpu() === cpu,
      os.availableParallelism(),
      os.getpriority(),
      os.threadGetname(),
      os.cwd(),
      hrtime() - start >= 4e6,
    )
  }
  t.deepEqual(await linesOf(script), ['true 1 19 a-name-that-is- /proc true'])
})
