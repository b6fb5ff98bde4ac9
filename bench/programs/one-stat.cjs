// The least that makes `register` load the addon.
require('node:fs').stat(__filename, () => {})
