use napi_derive::napi;
use uvium::{Check, Idle, Prepare};

use crate::bridge::{find, init, with};
use crate::convert::status;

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

#[napi(catch_unwind)]
pub fn hook_init(key: u32, id: u32, kind: HookKind) -> i32 {
    status(with_type!(kind, Hook => init(key, id, Hook::new)))
}

#[napi(catch_unwind)]
pub fn hook_start(key: u32, id: u32, kind: HookKind, epoch: i32) -> i32 {
    status(with_type!(kind, Hook => with(key, id, |hook: Hook, bridge| hook.start(bridge.firing(id, epoch)))))
}

#[napi(catch_unwind)]
pub fn hook_stop(key: u32, id: u32, kind: HookKind) -> i32 {
    status(with_type!(kind, Hook => find(key, id).map(|hook: Hook| hook.stop())))
}
