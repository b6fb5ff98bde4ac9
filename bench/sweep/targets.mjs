/** The rows that must do more than keep up, or that once did not, with the advantage that each should have. */
export const TARGETS = {
  'createReadStream 200 MiB x1': 1.3,
  'createWriteStream, 64 KiB chunks x1': 1,
  'writeFile 2 kB x32': 1,
  'cp, rm of 1,000 files x1': 1.2,
  "a child's 200 MiB of output x1": 1,
  'http.get x1': 1,
  'fetch x64': 1,
  'readFile 2 kB x64': 1.5,
  'readdir recursive 100,000 x1': 1.5,
}

/** No row may be slower than this. */
export const FLOOR = 0.95
