use std::rc::Rc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::LoopOption;

use crate::bridge::{Attachment, Bridge, Inbox, Ring, WriteStage};
use crate::convert::{number_of, status, thrown};

/// What a loop has done so far.
#[napi(object)]
pub struct LoopMetrics {
    /// Iterations.
    pub loop_count: f64,
    /// Events that the poller has reported, and finished requests.
    pub events: f64,
    /// Events that were there already when the loop came to poll.
    pub events_waiting: f64,
    /// Milliseconds spent waiting for events, once `metricsIdleTime` is configured.
    pub idle_time: f64,
    /// Milliseconds at work in each phase, once `metricsPhaseTime` is configured.
    pub phase_times: PhaseTimes,
}

#[napi(object)]
pub struct PhaseTimes {
    pub timers: f64,
    pub pending: f64,
    pub idle: f64,
    pub prepare: f64,
    pub poll: f64,
    pub check: f64,
    pub closing: f64,
}

/// Owns a loop: when it is collected, the loop and its handles are closed.
#[napi]
pub struct NativeLoop {
    /// Names the loop to the binding's functions.
    #[napi(readonly)]
    pub key: u32,
    bridge: Rc<Bridge>,
}

impl Drop for NativeLoop {
    fn drop(&mut self) {
        self.bridge.dispose(self.key);
    }
}

#[napi]
impl NativeLoop {
    #[napi(constructor, catch_unwind)]
    pub fn new(records: Int32Array, slab: Uint8Array, commands: Int32Array, staged: Uint8Array) -> Result<Self> {
        let (key, bridge) =
            Bridge::open(Inbox::new(records, slab), WriteStage::new(commands, staged)).map_err(thrown)?;
        Ok(Self { key, bridge })
    }

    #[napi(catch_unwind)]
    pub fn stop(&self) {
        self.bridge.event_loop.stop();
    }

    #[napi(catch_unwind)]
    pub fn alive(&self) -> bool {
        self.bridge.alive()
    }

    #[napi(catch_unwind)]
    pub fn now(&self) -> f64 {
        self.bridge.event_loop.now() as f64
    }

    #[napi(catch_unwind)]
    pub fn update_time(&self) {
        self.bridge.event_loop.update_time();
    }

    #[napi(catch_unwind)]
    pub fn backend_fd(&self) -> i32 {
        self.bridge.event_loop.backend_fd().map_or(-1, number_of)
    }

    #[napi(catch_unwind)]
    pub fn backend_timeout(&self) -> f64 {
        self.bridge.event_loop.backend_timeout().map_or(-1.0, |timeout| timeout.as_millis() as f64)
    }

    #[napi(catch_unwind)]
    pub fn block_signal(&self, signal: i32) -> i32 {
        status(self.bridge.event_loop.configure(LoopOption::BlockSignal(signal)))
    }

    #[napi(catch_unwind)]
    pub fn measure_idle_time(&self) -> i32 {
        status(self.bridge.event_loop.configure(LoopOption::MetricsIdleTime))
    }

    #[napi(catch_unwind)]
    pub fn measure_phase_time(&self) -> i32 {
        status(self.bridge.event_loop.configure(LoopOption::MetricsPhaseTime))
    }

    #[napi(catch_unwind)]
    pub fn set_lingers(&self, lingers: bool) {
        self.bridge.event_loop.set_lingers(lingers);
    }

    #[napi(catch_unwind)]
    pub fn shorten_turns(&self, count: u32) {
        self.bridge.event_loop.shorten_turns(count);
    }

    #[napi(catch_unwind)]
    pub fn metrics(&self) -> LoopMetrics {
        let metrics = self.bridge.event_loop.metrics();
        let uvium::PhaseTimes { timers, pending, idle, prepare, poll, check, closing } = metrics.phase_times;
        let [timers, pending, idle, prepare, poll, check, closing] =
            [timers, pending, idle, prepare, poll, check, closing].map(|time| time.as_secs_f64() * 1000.0);
        LoopMetrics {
            phase_times: PhaseTimes { timers, pending, idle, prepare, poll, check, closing },
            loop_count: metrics.loop_count as f64,
            events: metrics.events as f64,
            events_waiting: metrics.events_waiting as f64,
            idle_time: metrics.idle_time.as_secs_f64() * 1000.0,
        }
    }

    #[napi(catch_unwind)]
    pub fn close(&self, env: Env) -> Result<i32> {
        // The host must let go of the poller before that is closed.
        if self.bridge.can_close() {
            self.detach(env)?;
        }
        Ok(status(self.bridge.close()))
    }

    #[napi(catch_unwind, ts_args_type = "ring: () => void, turn?: (call: HostCall) => void")]
    pub fn attach(&self, env: Env, ring: Ring, turn: Option<Unknown>) -> Result<()> {
        self.detach(env)?;
        self.bridge.attachment.replace(Some(Attachment::new(&env, &self.bridge.event_loop, ring, turn)?));
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn detach(&self, env: Env) -> Result<()> {
        self.bridge.attachment.take().map_or(Ok(()), |attachment| attachment.end(&env))
    }

    /// Rings the doorbell now, and keeps Node alive for it.
    #[napi(catch_unwind)]
    pub fn ring(&self, env: Env) -> Result<()> {
        self.bridge.attachment.borrow().as_ref().map_or(Ok(()), |attachment| {
            attachment.ring();
            attachment.hold_node(&env, true)
        })
    }

    /// Keeps Node alive for a ring only if the loop is.
    #[napi(catch_unwind)]
    pub fn hold_if_alive(&self, env: Env) -> Result<()> {
        self.bridge
            .attachment
            .borrow()
            .as_ref()
            .map_or(Ok(()), |attachment| attachment.hold_node(&env, self.bridge.alive()))
    }
}
