// http-json.cjs over TLS. Prints its port.
const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench -keyout -'.split(' ')
const pem = require('node:child_process').execFileSync('openssl', request, { stdio: 'pipe' })
const server = require('node:https').createServer({ key: pem, cert: pem }, (_request, response) => {
  response.setHeader('Content-Type', 'application/json')
  response.end(JSON.stringify({ hello: 'world' }))
})
server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
