// Builds the modules that are imported by name.
// Such an import asks for uvium, so it fails where the addon is missing.
import '../bridge/binding.js'
import type { AnyFunction } from './internals/shape.js'
import { likeNodes } from './like-nodes.js'

/** Node's module with some exports replaced. Getters are copied unevaluated, so what Node loads lazily stays lazy. */
export function dropIn<T extends object>(nodeModule: T, replacements: { [K in keyof T]?: unknown }): T {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(nodeModule),
    ...Object.getOwnPropertyDescriptors(replacements),
  }
  return Object.defineProperties({}, descriptors) as T
}

/** Adds exports that are loaded on first use, and can be assigned to like any other. */
export function lazily<T extends object>(target: T, loaders: Record<string, () => unknown>): T {
  for (const [name, load] of Object.entries(loaders)) {
    let value: unknown
    Object.defineProperty(target, name, {
      configurable: true,
      enumerable: true,
      get: () => (value ??= load()),
      set(assigned) {
        value = assigned
      },
    })
  }
  return target
}

/** A function of Node's module, looked up for each call and run inside `around`. So is its form for `promisify`. */
export function surrounded(module: object, name: PropertyKey, around: <T>(call: () => T) => T): AnyFunction {
  const current = () => (module as Record<PropertyKey, AnyFunction>)[name]
  const call: AnyFunction = function (...args) {
    return around(() => Reflect.apply(current(), this, args))
  }
  return likeNodes(call, current(), (key) => surrounded(current(), key, around))
}

type Class = abstract new (...args: never[]) => object

interface Making<T> {
  /** Changes the arguments of Node's constructor. */
  before?(args: unknown[]): unknown[]
  after?(made: T, args: unknown[]): void
}

/**
 * A second constructor for one of Node's classes. What it makes are plain instances of that class. Like Node's, it can
 * be called without `new`, and inherited from with `Parent.call(this)`.
 */
export function constructorOf<T extends Class>(NodeClass: T, { before, after }: Making<InstanceType<T>>): T {
  function Made(this: unknown, ...given: unknown[]): object {
    const args = before?.(given) ?? given
    const isInheriting = !new.target && this instanceof NodeClass
    const target = new.target && new.target !== Made ? new.target : NodeClass
    const made = isInheriting
      ? (Reflect.apply(NodeClass, this, args) ?? this)
      : Reflect.construct(NodeClass, args, target)
    after?.(made, args)
    return made
  }
  Made.prototype = NodeClass.prototype
  return Object.defineProperty(Object.setPrototypeOf(Made, NodeClass), 'name', { value: NodeClass.name })
}

/** A `createX` function. Programs call these with `new` too, which an arrow function would refuse. */
export function factoryOf(load: () => Class): (...args: unknown[]) => object {
  return function create(...args) {
    return Reflect.construct(load(), args)
  }
}
