use std::cell::RefCell;
use std::rc::{Rc, Weak};

/// Holds a callback that may replace or clear itself while it runs.
pub(crate) struct Callback<F: ?Sized>(RefCell<Option<Rc<RefCell<F>>>>);

impl<F: ?Sized> Default for Callback<F> {
    fn default() -> Self {
        Self(RefCell::new(None))
    }
}

impl<F: ?Sized> Callback<F> {
    pub fn set(&self, callback: Rc<RefCell<F>>) {
        self.0.replace(Some(callback));
    }

    pub fn clear(&self) {
        self.0.take();
    }

    pub fn is_set(&self) -> bool {
        self.0.borrow().is_some()
    }

    /// Tells the callback that is set now from any that is set later.
    pub fn identity(&self) -> Option<Weak<RefCell<F>>> {
        self.0.borrow().as_ref().map(Rc::downgrade)
    }

    pub fn is(&self, identity: &Option<Weak<RefCell<F>>>) -> bool {
        self.identity().zip(identity.as_ref()).is_some_and(|(current, other)| current.ptr_eq(other))
    }

    /// The inner borrow cannot clash: only the loop calls back, and a loop never runs inside itself.
    pub fn call<R>(&self, invoke: impl FnOnce(&mut F) -> R) -> Option<R> {
        let callback = self.0.borrow().clone()?;
        Some(invoke(&mut callback.borrow_mut()))
    }
}

pub(crate) fn shared<F>(callback: F) -> Rc<RefCell<F>> {
    Rc::new(RefCell::new(callback))
}
