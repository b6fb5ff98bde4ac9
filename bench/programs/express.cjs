// Prints its port.
const app = require('express')()
app.get('/', (_request, response) => response.json({ hello: 'world' }))
const server = app.listen(0, '127.0.0.1', () => console.log(String(server.address().port)))
