// Sorts its arguments with a child process.
import { Process } from 'uvium'

const child = Process.spawn({ file: 'sort', stdio: ['pipe', 'pipe', 'inherit'] }, (status) => {
  process.exitCode = status
  child.close()
})
const [input, output] = child.stdio
input.write(process.argv.slice(2).join('\n'), () => input.close())
for await (const chunk of output) process.stdout.write(chunk)
output.close()
