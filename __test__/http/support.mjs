import { alike, total } from '../support/alike.mjs'

/** As `alike`, for a script whose connections must all stay on the engine. The server itself counts as one move. */
export async function onEngine(t, script, expected, options) {
  const { http } = await alike(t, script, expected, options)
  t.like(
    { ...http, isUsed: http.moved > 1, strayed: total(http.left) + total(http.handedBack) },
    { isUsed: true, strayed: 0 },
  )
}
