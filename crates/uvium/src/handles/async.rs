use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{AsyncSender, Base, Driver, handle_type};
use crate::{HandleType, Loop, Result};

handle_type! {
    /// Lets any thread wake the loop and have a callback run on it. Active from the start.
    Async(AsyncState)
}

pub(crate) struct AsyncState {
    base: Base,
    callback: Callback<dyn FnMut(&Async)>,
    sender: AsyncSender,
}

impl Async {
    /// Makes the handle.
    pub fn new(event_loop: &Loop, callback: impl FnMut(&Async) + 'static) -> Result<Self> {
        let make = |base| AsyncState { sender: AsyncSender::new(&base), base, callback: Callback::default() };
        let state = event_loop.add_handle(HandleType::Async, make)?;
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(Self::wrap(state))
    }

    /// The sending end.
    pub fn sender(&self) -> &AsyncSender {
        &self.state.sender
    }
}

impl Driver for AsyncState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.callback.clear();
    }

    fn on_ready(self: Rc<Self>) {
        self.sender.acknowledge();
        let handle = Async::wrap(self);
        handle.state.callback.call(|callback| callback(&handle));
    }
}
