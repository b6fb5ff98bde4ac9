// An HTTP server whose I/O is all done by the Rust loop. PORT chooses the port; by default the system does.
import { createServer } from 'uvium/http'

const server = createServer((_request, response) => {
  response.setHeader('content-type', 'text/plain; charset=utf-8')
  response.end('Hello from uvium\n')
})

server.listen(process.env.PORT ?? 0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`))
