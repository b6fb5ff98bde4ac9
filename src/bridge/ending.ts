// Has the pool finish this thread's file writes when the thread or the process ends.
import { atExit } from './at-exit.js'
import { prepareToEnd, windDownAtEnd } from './binding.js'

windDownAtEnd()
atExit(prepareToEnd)
