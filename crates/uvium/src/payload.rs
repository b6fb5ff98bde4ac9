/// Bytes to write. They are looked up again for every attempt; if they have shrunk, the write fails with `EFAULT`.
pub type Payload = Box<dyn AsRef<[u8]>>;
