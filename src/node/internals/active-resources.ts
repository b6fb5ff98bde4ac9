// Leak detectors ask Node what keeps it alive. What runs on our loop in place of a handle or request of its own is added.
import { Handle } from '../../handles/handle.js'
import { Loop } from '../../handles/loop.js'
import { CallbackRequest } from '../../requests/operation.js'

export interface StandsIn {
  /** As `process.getActiveResourcesInfo` names it. */
  name: string
  /** What `process._getActiveHandles` lists, for a handle. */
  owner?: object
}

function standInOf(receiver: object | undefined): StandsIn | undefined {
  const { standsIn } = Object(receiver) as { standsIn?: StandsIn }
  if (receiver instanceof Handle) return receiver.hasRef && !receiver.closing ? standsIn : undefined
  return standsIn ?? (receiver && { name: receiver instanceof CallbackRequest ? 'FSReqCallback' : 'FSReqPromise' })
}

const standIns = () => Loop.default().bridge.receivers.flatMap((receiver) => standInOf(receiver) ?? [])

/** Programs sort Node's requests by the names of their classes. */
const namesake = ({ name }: StandsIn): object => new { [name]: class {} }[name]()

/** How many referenced ones `uvium/timers` has. Node counts its own too, and lists them nowhere else. */
export const timerCounts = { Timeout: 0, Immediate: 0 }

const timerNames = () => Object.entries(timerCounts).flatMap(([name, count]) => Array<string>(count).fill(name))

let isShown = false

export function showInActiveResources(): void {
  if (isShown) return
  isShown = true
  const host = process as typeof process & { _getActiveHandles?(): object[]; _getActiveRequests?(): object[] }
  const { getActiveResourcesInfo: names, _getActiveHandles: handles, _getActiveRequests: requests } = host
  host.getActiveResourcesInfo = function getActiveResourcesInfo() {
    const nodes = names()
    const ours = Loop.default().bridge.isLooking ? nodes.lastIndexOf('Immediate') : -1
    return [...standIns().map(({ name }) => name), ...nodes.filter((_, index) => index !== ours), ...timerNames()]
  }
  if (handles) host._getActiveHandles = () => [...handles(), ...standIns().flatMap(({ owner }) => owner ?? [])]
  if (requests)
    host._getActiveRequests = () => [
      ...requests(),
      ...standIns()
        .filter(({ owner }) => !owner)
        .map(namesake),
    ]
}
