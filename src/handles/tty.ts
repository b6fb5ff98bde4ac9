import binding = require('../bridge/binding.js')
import { check, errorCodes, UvError } from '../bridge/error.js'
import { type Loop, loopAndOptions } from './loop.js'
import { Stream } from './stream.js'
import { checkInteger, checkObject, checkOneOf } from '../arguments/validate.js'

/** A terminal's size, in characters. */
export type WindowSize = binding.WindowSize

/** 'raw': keys arrive at once, without echo, editing or signals. 'io': every byte passes unchanged, both ways. */
export type TtyMode = `${binding.NativeTtyMode}`

/** @internal */
export function readSize(size: Partial<WindowSize>): WindowSize {
  checkObject(size, 'size')
  const { columns = 80, rows = 24 } = size
  checkInteger(columns, 'size.columns', 0, 65535)
  checkInteger(rows, 'size.rows', 0, 65535)
  return { columns, rows }
}

/** Passed to the constructor in place of a descriptor. */
class NewTerminal {
  readonly size: WindowSize
  slave = -1

  constructor(size: WindowSize) {
    this.size = size
  }
}

/** A terminal. Closing it puts its mode back. */
export class Tty extends Stream {
  /** Opens the terminal that `fd` names, which the caller keeps. A pipe or socket is accepted too; a file is EINVAL. */
  constructor(fd: number)
  constructor(loop: Loop | undefined, fd: number)
  constructor(first?: Loop | number, second?: number | NewTerminal) {
    const [loop, source] = typeof first === 'number' ? [undefined, first] : [first, second]
    if (!(source instanceof NewTerminal)) checkInteger(source, 'fd')
    super(loop)
    this.init((key) => {
      if (typeof source === 'number') check(binding.ttyInit(key, this.id, source), 'tty')
      else source.slave = check(binding.ttyInitPseudo(key, this.id, source.size), 'openpty')
    })
    this.writer.isShared = true
    this.opened()
  }

  /** Makes a pseudo-terminal. `fd` is the end that a program would have as its terminal; the caller closes it. */
  static openPseudo(size?: Partial<WindowSize>): { master: Tty; fd: number }
  static openPseudo(loop: Loop | undefined, size?: Partial<WindowSize>): { master: Tty; fd: number }
  static openPseudo(first?: Loop | Partial<WindowSize>, second?: Partial<WindowSize>): { master: Tty; fd: number } {
    const [loop, size] = loopAndOptions(first, second)
    const terminal = new NewTerminal(readSize(size))
    return { master: new Tty(loop, terminal as never), fd: terminal.slave }
  }

  /** Puts every terminal that a `Tty` has changed back as it was. This also happens at exit. */
  static resetMode(): void {
    check(binding.ttyResetMode(), 'resetMode')
  }

  override get type(): 'tty' {
    return 'tty'
  }

  /** A terminal has no connections: throws EINVAL. */
  override accept(): never {
    this.peek('accept')
    throw new UvError(errorCodes.EINVAL, 'accept')
  }

  /** Sets the mode. 'normal' withdraws this handle's, so that of another handle on the same terminal holds again. */
  setMode(mode: TtyMode): this {
    checkOneOf(mode, 'mode', ['normal', 'raw', 'io'])
    this.flushWrites()
    check(binding.ttySetMode(this.peek('setMode'), this.id, mode as binding.NativeTtyMode), 'setMode')
    return this
  }

  /** The size. */
  getWinsize(): WindowSize {
    return check(binding.ttyWindowSize(this.peek('getWinsize'), this.id), 'getWinsize')
  }

  /** Sets the size. The program in the terminal gets SIGWINCH. */
  setWinsize(size: WindowSize): this {
    check(binding.ttySetWindowSize(this.peek('setWinsize'), this.id, readSize(size)), 'setWinsize')
    return this
  }
}
