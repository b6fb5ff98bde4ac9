// libuv's miscellaneous calls. Node keeps its own copy of the environment, the working folder and the title, so
// changes to those go through `process`.
import { types } from 'node:util'
import binding = require('../bridge/binding.js')
import { invalidType } from '../arguments/errors.js'
import { attempt, UvError } from '../bridge/error.js'
import { isWindows } from '../bridge/platform.js'
import { fsOperations } from '../fs/operations.js'
import { runNow } from '../requests/operation.js'
import { checkDuration, checkInteger, checkOneOf, checkString, INT32_MAX, UINT32_MAX } from '../arguments/validate.js'

export type { CpuInfo, Group, InterfaceAddress, Passwd, ResourceUsage, Uname } from '../bridge/binding.js'

/** Nanoseconds on the monotonic clock, or since the Unix epoch. */
export function clockGettime(clock: 'monotonic' | 'realtime'): bigint {
  checkOneOf(clock, 'clock', ['monotonic', 'realtime'])
  return clock === 'monotonic' ? binding.hrtime() : binding.osRealtime()
}

/** Seconds and microseconds since the Unix epoch. */
export function gettimeofday(): { sec: number; usec: number } {
  const microseconds = Number(binding.osRealtime() / 1000n)
  return { sec: Math.floor(microseconds / 1e6), usec: microseconds % 1e6 }
}

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  checkDuration(milliseconds, 'milliseconds')
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)
}

/** What the process has used. */
export const getrusage = (): binding.ResourceUsage => attempt('getrusage', () => binding.osGetrusage(false))
/** What the calling thread has used. */
export const getrusageThread = (): binding.ResourceUsage => attempt('getrusage', () => binding.osGetrusage(true))
/** The bytes of this process that are in memory. */
export const residentSetMemory = (): number => attempt('residentSetMemory', binding.osResidentSetMemory)
/** The bytes of the machine's memory. */
export const getTotalMemory = (): number => attempt('getTotalMemory', binding.osTotalMemory)
/** The bytes that programs could still get without swapping. */
export const getFreeMemory = (): number => attempt('getFreeMemory', binding.osFreeMemory)
/** The bytes that control groups allow the process; 0 if they set no limit. */
export const getConstrainedMemory = (): number => binding.osConstrainedMemory()
/** Like `getFreeMemory`, within the limits of control groups. */
export const getAvailableMemory = (): number => attempt('getAvailableMemory', binding.osAvailableMemory)
/** The logical processors that are online. */
export const cpuInfo = (): binding.CpuInfo[] => attempt('cpuInfo', binding.osCpuInfo)
/** How many threads can run at once, within the affinity and the control group's quota. */
export const availableParallelism = (): number => binding.osAvailableParallelism()
/** The load over 1, 5 and 15 minutes. */
export const loadavg = (): number[] => attempt('loadavg', binding.osLoadavg)
/** Seconds since boot. */
export const uptime = (): number => binding.osUptime()
/** The IP addresses of the interfaces that are up. */
export const interfaceAddresses = (): binding.InterfaceAddress[] => attempt('getifaddrs', binding.osInterfaceAddresses)
/** The names of the system and the machine. */
export const uname = (): binding.Uname => binding.osUname()
/** The machine's name. */
export const gethostname = (): string => uname().hostname
/** This process's id. */
export const getpid = (): number => process.pid
/** Its parent's id. */
export const getppid = (): number => process.ppid
/** The path of the running executable. */
export const exepath = (): string => process.execPath
/** The working folder. */
export const cwd = (): string => (isWindows ? process.cwd() : runNow({ ...fsOperations.realpath('.'), syscall: 'cwd' }))
/** Changes the working folder. */
export function chdir(path: string): void {
  try {
    process.chdir(path)
  } catch (error) {
    const { errno } = error as NodeJS.ErrnoException
    throw errno ? new UvError(errno, 'chdir', { path }) : error
  }
}
/** HOME, or on Windows USERPROFILE, or else the effective user's folder. */
export const homedir = (): string => process.env[isWindows ? 'USERPROFILE' : 'HOME'] ?? getPasswd().homedir
/** The calling thread's id, which `getpriority` and `setpriority` accept on Linux. */
export const threadId = (): number => binding.osThreadId()
/** The processor that the calling thread is running on. */
export const threadGetcpu = (): number => binding.osGetcpu()
/** One more than the highest processor number that an affinity can hold. */
export const cpumaskSize = (): number => binding.osCpumaskSize()
/** The processors that the calling thread may run on. */
export const threadGetaffinity = (): number[] => attempt('getaffinity', binding.osThreadAffinity)

/** Restricts the calling thread, and the threads and children that it starts, to these processors. */
export function threadSetaffinity(cpus: readonly number[]): void {
  if (!Array.isArray(cpus)) throw invalidType('cpus', 'an instance of Array', cpus)
  const copy = Array.from(cpus)
  copy.forEach((cpu, index) => checkInteger(cpu, `cpus[${index}]`))
  attempt('setaffinity', () => binding.osSetThreadAffinity(copy))
}

/** The folder for temporary files, without a trailing slash. */
export function tmpdir(): string {
  const { TMPDIR, TMP, TEMP, TEMPDIR, USERPROFILE, SystemRoot } = process.env
  if (isWindows) return process.getBuiltinModule('node:path').resolve(TMP || TEMP || USERPROFILE || SystemRoot || '.')
  return (TMPDIR || TMP || TEMP || TEMPDIR || '/tmp').replace(/(?<=.)\/$/, '')
}

/** A user; by default, the effective one. ENOENT if there is no entry. On Windows only that one, with ids of -1. */
export function getPasswd(uid?: number): binding.Passwd {
  if (uid !== undefined) checkInteger(uid, 'uid', 0, UINT32_MAX)
  return attempt('getPasswd', () => binding.osPasswd(uid))
}

/** A group. ENOENT if there is no entry. */
export function getGroup(gid: number): binding.Group {
  checkInteger(gid, 'gid', 0, UINT32_MAX)
  return attempt('getGroup', () => binding.osGroup(gid))
}

/** The nice value of a process or thread; with 0, of the calling thread. */
export function getpriority(pid = 0): number {
  checkInteger(pid, 'pid', -INT32_MAX)
  return attempt('getpriority', () => binding.osGetpriority(pid))
}

/** Sets the nice value. Outside -20, the highest priority, to 19 it is EINVAL. */
export function setpriority(pid: number, priority: number): void {
  checkInteger(pid, 'pid', -INT32_MAX)
  checkInteger(priority, 'priority', -INT32_MAX)
  attempt('setpriority', () => binding.osSetpriority(pid, priority))
}

/** An interface's name. */
export function ifIndextoname(index: number): string {
  checkInteger(index, 'index')
  return attempt('ifIndextoname', () => binding.osIfIndextoname(index))
}

/** The 4 or 16 bytes of a numeric address. EINVAL if it is none. */
export function inetPton(host: string): Buffer {
  checkString(host, 'host')
  return attempt('inetPton', () => binding.osInetPton(host), { address: host })
}

/** The address that 4 or 16 bytes hold. */
export function inetNtop(bytes: Uint8Array): string {
  if (!types.isUint8Array(bytes)) throw invalidType('bytes', 'an instance of Uint8Array', bytes)
  return attempt('inetNtop', () => binding.osInetNtop(bytes))
}

/** The calling thread's name. */
export function threadGetname(): string {
  return attempt('getname', binding.osThreadName)
}

/** Names the calling thread. Linux keeps the first 15 bytes, and macOS 63. */
export function threadSetname(name: string): void {
  checkString(name, 'name')
  attempt('setname', () => binding.osSetThreadName(name))
}
