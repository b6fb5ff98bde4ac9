export const isWindows = process.platform === 'win32'

/** Of the host's own libuv. NaN where it has none. */
export const LIBUV_MINOR = Number(process.versions.uv?.split('.')[1])
