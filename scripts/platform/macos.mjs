// macOS: only type-checked, since its linker and system libraries are Apple's.
export default {
  target: 'aarch64-apple-darwin',
  compiler: () => ({}),
}
