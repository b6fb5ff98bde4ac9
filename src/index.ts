export { Async } from './handles/async.js'
export { errName, errorCodes, strerror, UvError } from './bridge/error.js'
export { Handle, type HandleType } from './handles/handle.js'
export { Check, Idle, Prepare } from './handles/hook.js'
export { Loop, type LoopMetrics, type LoopOptions, type RunMode } from './handles/loop.js'
export { guessHandle, hrtime, version } from './system/misc.js'
export { Pipe, pipe, type PipeName, type PipeOptions, socketpair } from './handles/pipe.js'
export { type FileRange, type ReadCallback, type StatusCallback, Stream, type WriteData } from './handles/stream.js'
export { Tcp, type TcpBindOptions, type TcpOptions } from './handles/tcp.js'
export type { Endpoint, Family, SocketAddress } from './arguments/address.js'
export { Timer } from './handles/timer.js'
export { type AddrInfo, type AddrInfoHints, dns, type Dns, type NameInfoFlags } from './system/dns.js'
export type { FileTime, OpenFlags, Path, Position } from './arguments/files.js'
export { fs, type Fs } from './fs/index.js'
export type { NameOptions, ScanOptions, StatOptions, WriteFileOptions } from './fs/operations.js'
export type { Entry, Stat, StatFs, Timespec } from './bridge/replies.js'
export type { Abortable, ResultCallback } from './requests/namespace.js'
export type { PoolRequest } from './requests/operation.js'
export { random } from './system/random.js'
export type { Keeper, SlowCallback, SlowCallbackOptions } from './bridge/diagnostics.js'
export * as os from './system/os.js'
export { Poll, type PollEvents } from './handles/poll.js'
export {
  disableStdioInheritance,
  type ExitCallback,
  kill,
  Process,
  type SpawnOptions,
  type Stdio,
} from './handles/process.js'
export { Signal } from './handles/signal.js'
export type { SignalName } from './arguments/signal-names.js'
export { Tty, type TtyMode, type WindowSize } from './handles/tty.js'
export { type MembershipOptions, type RecvCallback, Udp, type UdpBindOptions, type UdpOptions } from './handles/udp.js'
export { FsEvent, type FsEventCallback, type FsEventOptions } from './handles/fs-event.js'
export { FsPoll, type FsPollCallback } from './handles/fs-poll.js'
export { dropInCounts, type ModuleCounts, type ModuleName } from './node/placement.js'
