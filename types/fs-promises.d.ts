import promises = require('node:fs/promises')
export = promises
