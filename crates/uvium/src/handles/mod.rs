mod r#async;
mod hook;
mod pipe;
mod stream;
mod tcp;
mod timer;
mod timer_set;

pub use r#async::{Async, AsyncSender};
pub(crate) use hook::Hooks;
pub use hook::{Check, Idle, Prepare};
pub use pipe::{Pipe, SocketKind, pipe_pair, socket_pair};
pub(crate) use stream::StreamCommons;
pub use stream::{Payload, Reader, Stream};
pub use tcp::{Family, Keepalive, Tcp, TcpBindOptions};
pub use timer::Timer;
pub use timer_set::{Firing, TimerSet};
