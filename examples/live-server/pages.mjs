// What the server writes itself.
export const EVENTS_PATH = '/.live-reload'

/** Also reloads after a lost connection, during which a change may have been missed. */
export const RELOADER = `<script>{
  let opened = 0
  const events = new EventSource('${EVENTS_PATH}')
  events.onmessage = () => location.reload()
  events.onopen = () => opened++ && location.reload()
}</script>`

const asText = (text) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
const percent = (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`

/** Names are bytes, so that those which are not UTF-8 can be linked to. */
export function listing(title, entries) {
  const items = entries.map(({ name, type }) => {
    const slash = type === 'dir' ? '/' : ''
    const link = name.toString('latin1').replace(/[^\w.-]/g, percent)
    return `<li><a href="./${link}${slash}">${asText(name.toString())}${slash}</a>`
  })
  return `<!doctype html><title>${asText(title)}</title><h1>${asText(title)}</h1><ul>${items.join('\n')}</ul>${RELOADER}`
}

// prettier-ignore
const TYPES = {
  html: 'text/html', htm: 'text/html', css: 'text/css', js: 'text/javascript', mjs: 'text/javascript', txt: 'text/plain',
  md: 'text/plain', json: 'application/json', wasm: 'application/wasm', pdf: 'application/pdf', svg: 'image/svg+xml',
  png: 'image/png', jpg: 'image/jpeg', jpeg: 'image/jpeg', gif: 'image/gif', webp: 'image/webp', ico: 'image/x-icon',
  woff2: 'font/woff2', mp4: 'video/mp4',
}

export function contentType(name) {
  const extension = name.split('.').at(-1).toLowerCase()
  const type = Object.hasOwn(TYPES, extension) ? TYPES[extension] : 'application/octet-stream'
  return type.startsWith('text/') ? `${type}; charset=utf-8` : type
}
