import dns = require('node:dns')
export = dns
