// Copies files to standard output, reading on the pool.
import { fs } from 'uvium'

const buffer = Buffer.alloc(64 * 1024)
for (const path of process.argv.slice(2)) {
  const fd = await fs.promises.open(path)
  for (let count; (count = await fs.promises.read(fd, buffer)) > 0;) {
    await new Promise((written) => process.stdout.write(buffer.subarray(0, count), written))
  }
  await fs.promises.close(fd)
}
