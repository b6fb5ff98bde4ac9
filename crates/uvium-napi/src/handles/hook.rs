use napi_derive::napi;
use uvium::{Check, Idle, Prepare};

use crate::convert::status;
use crate::event_loop::NativeLoop;

#[napi]
pub enum HookKind {
    Idle,
    Prepare,
    Check,
}

/// Evaluates `$body` with `$hook` as the type that `$kind` names.
macro_rules! with_type {
    ($kind:expr, $hook:ident => $body:expr) => {
        match $kind {
            HookKind::Idle => with_type!(@as Idle, $hook => $body),
            HookKind::Prepare => with_type!(@as Prepare, $hook => $body),
            HookKind::Check => with_type!(@as Check, $hook => $body),
        }
    };
    (@as $type:ty, $hook:ident => $body:expr) => {{
        type $hook = $type;
        $body
    }};
}

#[napi]
impl NativeLoop {
    #[napi(catch_unwind)]
    pub fn hook_init(&self, kind: HookKind, id: u32) -> i32 {
        let bridge = &self.bridge;
        status(with_type!(kind, Hook => Hook::new(&bridge.event_loop).map(|hook| bridge.register(id, &hook))))
    }

    #[napi(catch_unwind)]
    pub fn hook_start(&self, kind: HookKind, id: u32, epoch: i32) -> i32 {
        let bridge = &self.bridge;
        status(with_type!(kind, Hook => bridge.get(id).and_then(|hook: Hook| hook.start(bridge.firing(id, epoch)))))
    }

    #[napi(catch_unwind)]
    pub fn hook_stop(&self, kind: HookKind, id: u32) -> i32 {
        status(with_type!(kind, Hook => self.bridge.get(id).map(|hook: Hook| hook.stop())))
    }
}
