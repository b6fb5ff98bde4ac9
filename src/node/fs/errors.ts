import { codedError } from '../../arguments/errors.js'
import { describeFailure, errName, errorCodes } from '../../bridge/error.js'
import type { MakeError } from '../../requests/operation.js'

/** "ENOENT: no such file or directory, open 'name'", as a plain `Error`. */
export const fileError: MakeError = (errno, syscall, subject) =>
  Object.assign(new Error(describeFailure(errno, syscall, subject)), { errno, code: errName(errno), syscall }, subject)

const REFUSALS = {
  ERR_FS_CP_DIR_TO_NON_DIR: ['Cannot overwrite non-directory with directory', 'EISDIR'],
  ERR_FS_CP_EEXIST: ['Target already exists', 'EEXIST'],
  ERR_FS_CP_EINVAL: ['Invalid src or dest', 'EINVAL'],
  ERR_FS_CP_FIFO_PIPE: ['Cannot copy a FIFO pipe', 'EINVAL'],
  ERR_FS_CP_NON_DIR_TO_DIR: ['Cannot overwrite directory with non-directory', 'ENOTDIR'],
  ERR_FS_CP_SOCKET: ['Cannot copy a socket file', 'EINVAL'],
  ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY: ['Cannot overwrite symlink in subdirectory of self', 'EINVAL'],
  ERR_FS_EISDIR: ['Path is a directory', 'EISDIR'],
}

/** Node's `SystemError`, for what `cp` and `rm` refuse to do. */
export function refusal(kind: keyof typeof REFUSALS, syscall: string, message: string, path: string): Error {
  const [summary, code] = REFUSALS[kind]
  const errno = -errorCodes[code]
  const error = codedError(kind, `${summary}: ${syscall} returned ${code} (${message}) ${path}`)
  Object.defineProperty(error, 'name', { value: 'SystemError', configurable: true, writable: true })
  return Object.assign(error, { info: { code, message, path, syscall, errno }, errno, syscall, path })
}
