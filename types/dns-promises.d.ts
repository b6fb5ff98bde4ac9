import promises = require('node:dns/promises')
export = promises
