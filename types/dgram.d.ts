import dgram = require('node:dgram')
export = dgram
