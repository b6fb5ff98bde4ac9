// Node's classes are plain functions: programs call them without `new`, and inherit with `Parent.call(this)`.
// These helpers give an ES class the same ways in.

type Class = abstract new (...args: never[]) => object

/** The object that a `Parent.call(this)` under way wants set up. */
let adopted: object | undefined

/** A base class whose constructor can set up an existing object. The subclass's private fields then go on that. */
export function adoptable<T extends Class>(Base: T): T {
  function Adoptable(this: object, ...args: unknown[]): object {
    const self = adopted ?? this
    adopted = undefined
    Reflect.apply(Base as unknown as () => void, self, args)
    return self
  }
  Adoptable.prototype = Base.prototype
  return Object.setPrototypeOf(Adoptable, Base) as T
}

/**
 * Makes a class with an `adoptable` base callable. Instances of `NodeClass` count as its instances too, since Node
 * derives TLS sockets and servers from its own classes.
 */
export function callable<T extends Class>(Modern: T, NodeClass: Class): T {
  const isDerived = (value: unknown, from: Class) => Function.prototype[Symbol.hasInstance].call(from, value)
  function Legacy(this: unknown, ...args: unknown[]): object {
    if (new.target) return Reflect.construct(Modern, args, new.target === Legacy ? Modern : new.target)
    adopted = isDerived(this, Modern) ? (this as object) : undefined
    try {
      return Reflect.construct(Modern, args)
    } finally {
      adopted = undefined
    }
  }
  Legacy.prototype = Modern.prototype
  Legacy.prototype.constructor = Legacy
  Object.setPrototypeOf(Legacy, Modern)
  return Object.defineProperties(Legacy, {
    name: { value: NodeClass.name },
    [Symbol.hasInstance]: {
      value(this: Class, value: unknown) {
        return isDerived(value, this) || (this === (Legacy as unknown) && isDerived(value, NodeClass))
      },
    },
  }) as unknown as T
}

/** A `createX` function. Programs call these with `new` too, which an arrow function would refuse. */
export function factoryOf<A extends unknown[], T>(load: () => new (...args: A) => T): (...args: A) => T {
  return function create(...args) {
    return new (load())(...args)
  }
}
