// The same on Bun's own server. Prints its port.
const headers = { 'Content-Type': 'application/json' }
const fetch = () => new Response(JSON.stringify({ hello: 'world' }), { headers })
console.log(String(Bun.serve({ hostname: '127.0.0.1', port: 0, fetch }).port))
