// Has the pool finish this thread's file writes when the thread or the process ends.
import { beforeRealExit } from '../node/internals/process-hooks.js'
import { atExit } from './at-exit.js'
import { prepareToEnd, windDownAtEnd } from './binding.js'
import { isWindows } from './platform.js'

windDownAtEnd()
atExit(prepareToEnd)
// Elsewhere the addon waits by itself, but Windows has stopped its threads by then.
if (isWindows) beforeRealExit(prepareToEnd)
