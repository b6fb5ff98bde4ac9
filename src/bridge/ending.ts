// Has the pool finish this thread's file writes when the thread or the process ends.
import { prepareToEnd, windDownAtEnd } from './binding.js'

windDownAtEnd()
process.prependListener('exit', () => prepareToEnd())
