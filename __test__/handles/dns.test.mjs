// Every lookup here is answered from the machine's own files, or refused without a query.
import { dns } from 'uvium'
import { isWindows } from '../support/platform.mjs'
import { calledBack, test } from '../support/test.mjs'

// Windows names a protocol only if the hints do.
const LOCAL = { host: '127.0.0.1', port: 80, family: 'ipv4', socktype: 'stream', protocol: isWindows ? 0 : 6 }

test('getaddrinfo follows its hints, in each form', async (t) => {
  const args = ['localhost', 80, { family: 'ipv4', socktype: 'stream' }]
  const [, calledWith] = await calledBack((done) => dns.getaddrinfo(...args, done))
  for (const found of [dns.getaddrinfo(...args), calledWith, await dns.promises.getaddrinfo(...args)]) {
    t.deepEqual(found[0], LOCAL)
  }
  t.is(dns.getaddrinfo('127.0.0.1', 80, { socktype: 'dgram', protocol: 17 })[0].protocol, 17)
  t.is(dns.getaddrinfo(null, '80', { passive: true, family: 'ipv6' })[0].host, '::')
  t.is(dns.getaddrinfo('127.0.0.1', null, { family: 'ipv6', v4Mapped: true })[0].host, '::ffff:127.0.0.1')
  t.is(dns.getaddrinfo('::1', null, { canonName: true })[0].canonName, '::1')
})

test('an international name is turned into ASCII', (t) => {
  t.is(dns.getaddrinfo('１２７。０。０。１', null, { numericHost: true })[0].host, '127.0.0.1')
})

test('failures have EAI codes, and bad arguments are named', async (t) => {
  const refused = await t.throwsAsync(dns.promises.getaddrinfo('name', null, { numericHost: true }))
  t.like(refused, { code: 'EAI_NONAME', errno: -3008, syscall: 'getaddrinfo', address: 'name' })
  t.throws(() => dns.getaddrinfo('127.0.0.1', 'no-such-service'), { code: 'EAI_SERVICE' })
  t.throws(() => dns.getaddrinfo(null, null), { instanceOf: TypeError, message: /'host'/ })
  t.throws(() => dns.getaddrinfo('localhost\0x'), { instanceOf: TypeError, message: /null bytes/ })
  t.throws(() => dns.getnameinfo({ host: 'name', port: 1 }, () => t.fail()), { code: 'EINVAL' })
})

test('getnameinfo finds names, or keeps numbers', async (t) => {
  t.is((await dns.promises.getnameinfo(LOCAL, { nameRequired: true })).host, 'localhost')
  t.deepEqual(dns.getnameinfo(LOCAL, { numericHost: true, numericServ: true }), { host: '127.0.0.1', service: '80' })
})
