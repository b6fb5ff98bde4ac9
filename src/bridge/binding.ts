// The generated binding. When it finds no addon, its own message blames npm whatever the cause.

function explain(cause: unknown): Error {
  const platform = `${process.platform}-${process.arch}`
  const failures: string[] = []
  for (let error = (cause as Error).cause; error instanceof Error; error = error.cause) failures.push(error.message)
  const refusal = failures.find((message) => !/^(Cannot find (module|package)|Unsupported)/.test(message))

  let reason = `its addon for ${platform} is missing. Run \`npm run build\` in a checkout, which needs Rust, and install from there`
  if (!/^((linux|darwin)-(x64|arm64)|win32-x64)$/.test(platform)) reason = `${platform} is not supported`
  else if (refusal) reason = `its addon for ${platform} does not load: ${refusal}`
  return Object.assign(new Error(`uvium cannot start: ${reason}`, { cause }), { code: 'ERR_UVIUM_NO_ADDON' })
}

try {
  require('../../index.js')
} catch (error) {
  throw explain(error)
}

import binding = require('../../index.js')
export = binding
