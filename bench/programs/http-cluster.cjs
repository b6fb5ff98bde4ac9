// http-json.cjs in a cluster's one worker.
const cluster = require('node:cluster')
if (cluster.isPrimary) cluster.fork()
else require('./http-json.cjs')
