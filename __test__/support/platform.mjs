// What the tests need to know of the platform. It loads neither ava nor uvium, so a script that `runScript` runs can
// `require('./__test__/support/platform.mjs')`.
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'

export const isWindows = process.platform === 'win32'
export const isMac = process.platform === 'darwin'
export const isLinux = process.platform === 'linux'
export const isWine = isWindows && fs.existsSync(join(process.env.SystemRoot ?? '', 'system32/winecfg.exe'))
/** Under qemu, which translates system calls and does not know them all. */
export const isEmulated = process.env.QEMU_LD_PREFIX !== undefined
/** What a child needs in its environment to start Node at all. */
export const EMULATOR_VARIABLES = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => name.startsWith('QEMU_')),
)

/** Linux's /proc. Paths are relative to it, and a test that reads it has `skip: withoutProc`. */
export const proc = {
  path: (path = '') => join('/proc', path),
  read: (path) => fs.readFileSync(proc.path(path), 'utf8'),
  list: (path) => fs.readdirSync(proc.path(path)),
  link: (path) => fs.readlinkSync(proc.path(path)),
  has: (path) => fs.existsSync(proc.path(path)),
}

export const isMusl = isLinux && /ld-musl-|-linux-musl\/libc/.test(proc.read('self/maps'))

export const hasProgram = (name) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => fs.existsSync(join(folder, isWindows ? `${name}.exe` : name)))

// A test's `skip` is its reason, or false. Join several with ||.
const skipIf = (condition, place) => (reason) => condition && `${place}: ${reason}`
export const onWindows = skipIf(isWindows, 'on Windows')
export const onWine = skipIf(isWine, 'under Wine')
export const onMac = skipIf(isMac, 'on macOS')
export const onMusl = skipIf(isMusl, 'with musl')
export const onEmulator = skipIf(isEmulated, 'under qemu')
export const unlessLinux = skipIf(!isLinux, 'only on Linux')
export const unlessWindows = skipIf(!isWindows, 'only on Windows')
export const withoutProc = unlessLinux('it reads /proc')
export const withoutFetch = onWine("Node's own fetch cannot set its keep-alive")
export const withoutBirthTimes = onWine('a birth time is the modification time')
export const withoutProgram = (name) => !hasProgram(name) && `${name} is not installed`
export const withoutPackage = (name) =>
  !fs.existsSync(new URL(`../../node_modules/${name}`, import.meta.url)) && `${name} is not installed`
export const withoutOtherUsers =
  isLinux && /\s1\n$/.test(proc.read('self/uid_map')) && 'this user namespace has no other user'
/** Root reads everything, so such a test first becomes another user. */
export const withoutUnreadableFiles = onWindows('chmod cannot forbid reading') || withoutOtherUsers
export const isRoot = process.getuid?.() === 0 && !withoutOtherUsers
export const unlessRoot = !isRoot && 'it needs root'
export const withoutSymlinks = isWindows && !canLink() && "Node's own fs.symlink makes no link here"

/** Windows wants a privilege, and Wine 8 reports success and does nothing. */
function canLink() {
  const folder = fs.mkdtempSync(join(tmpdir(), 'uvium-'))
  try {
    fs.symlinkSync('target', join(folder, 'link'))
    return fs.readlinkSync(join(folder, 'link')) === 'target'
  } catch {
    return false
  } finally {
    fs.rmSync(folder, { recursive: true })
  }
}

/** What `describe` says of each open descriptor. On Windows those are the C runtime's, so sockets are not among them. */
function eachDescriptor(describe) {
  const numbers = isWindows ? [...Array(64).keys()] : fs.readdirSync(isLinux ? proc.path('self/fd') : '/dev/fd')
  return numbers.flatMap((fd) => {
    try {
      return describe(Number(fd))
    } catch {
      return [] // not open, as the listing's own is by now
    }
  })
}

export const descriptorCount = () => eachDescriptor((fd) => fs.fstatSync(fd)).length

/** Names of the open sockets and files. Node and the loops open their pollers and pipes lazily, and keep them. */
export function openDescriptors() {
  if (isLinux) {
    const names = eachDescriptor((fd) => proc.link(`self/fd/${fd}`))
    return names.filter((name) => name.startsWith('socket:') || name.startsWith(tmpdir()))
  }
  return eachDescriptor((fd) => {
    const stats = fs.fstatSync(fd)
    return stats.isSocket() || stats.isFile() ? `descriptor ${fd}` : []
  })
}

export function isBlocking(fd) {
  const [, flags] = /flags:\s*(\d+)/.exec(proc.read(`self/fdinfo/${fd}`))
  return (parseInt(flags, 8) & fs.constants.O_NONBLOCK) === 0
}
