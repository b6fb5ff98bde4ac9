use std::cell::{Cell, RefCell};
use std::time::Duration;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Loop, LoopOption, Step};

use crate::bridge::{Attachment, Bridge, Inbox, Ring, WriteStage};
use crate::convert::{status, thrown};

#[napi]
pub enum NativeRunMode {
    Default,
    Once,
    NoWait,
    Turn,
}

/// How a run ended. `advance` returns the complement of these bits.
#[napi]
pub enum Outcome {
    Alive = 1,
    HasWork = 2,
    SawEvents = 4,
}

/// What a loop has done so far.
#[napi(object)]
pub struct LoopMetrics {
    /// Iterations.
    pub loop_count: f64,
    /// Events that the poller has reported.
    pub events: f64,
    /// Events that were there already when the loop came to poll.
    pub events_waiting: f64,
    /// Milliseconds spent waiting for events, once `metricsIdleTime` is configured.
    pub idle_time: f64,
}

#[napi]
pub struct NativeLoop {
    pub(crate) bridge: Bridge,
    stage: WriteStage,
    attachment: RefCell<Option<Attachment>>,
    patience: Cell<Option<Duration>>,
    events_before_run: Cell<u64>,
}

impl Drop for NativeLoop {
    fn drop(&mut self) {
        self.bridge.event_loop.dispose();
    }
}

#[napi]
impl NativeLoop {
    #[napi(constructor, catch_unwind)]
    pub fn new(records: Int32Array, slab: Uint8Array, commands: Int32Array, staged: Uint8Array) -> Result<Self> {
        Ok(Self {
            bridge: Bridge::new(Loop::new().map_err(thrown)?, Inbox::new(records, slab)),
            stage: WriteStage::new(commands, staged),
            attachment: RefCell::new(None),
            patience: Cell::new(None),
            events_before_run: Cell::new(0),
        })
    }

    /// Begins a run. `advance` returns after waiting for `patience` milliseconds.
    #[napi(catch_unwind)]
    pub fn begin(&self, mode: NativeRunMode, patience: Option<u32>) -> i32 {
        self.patience.set(patience.map(|patience| Duration::from_millis(patience.into())));
        self.events_before_run.set(self.bridge.event_loop.metrics().events);
        status(self.bridge.event_loop.begin(match mode {
            NativeRunMode::Default => uvium::RunMode::Default,
            NativeRunMode::Once => uvium::RunMode::Once,
            NativeRunMode::NoWait => uvium::RunMode::NoWait,
            NativeRunMode::Turn => uvium::RunMode::Turn,
        }))
    }

    /// Runs until a phase has events, and returns the number of records. Negative when the run is over.
    #[napi(catch_unwind)]
    pub fn advance(&self) -> Result<i32> {
        let Bridge { event_loop, inbox, .. } = &self.bridge;
        loop {
            match inbox.deliver() {
                0 => {}
                count => return Ok(count as i32),
            }
            match event_loop.step(self.patience.get()).map_err(thrown)? {
                Step::Ran => {}
                Step::Waited => return Ok(0),
                Step::Finished { alive } => {
                    let bit = |outcome, holds| if holds { outcome as i32 } else { 0 };
                    return Ok(!(bit(Outcome::Alive, alive)
                        | bit(Outcome::HasWork, event_loop.has_work())
                        | bit(Outcome::SawEvents, event_loop.metrics().events != self.events_before_run.get())));
                }
            }
        }
    }

    #[napi(catch_unwind)]
    pub fn flush_writes(&self, commands: u32) {
        self.stage.flush(&self.bridge, commands as usize);
    }

    #[napi(catch_unwind)]
    pub fn stop(&self) {
        self.bridge.event_loop.stop();
    }

    #[napi(catch_unwind)]
    pub fn alive(&self) -> bool {
        self.bridge.event_loop.alive() || !self.bridge.inbox.is_empty()
    }

    #[napi(catch_unwind)]
    pub fn now(&self) -> f64 {
        self.refresh_time();
        self.bridge.event_loop.now() as f64
    }

    #[napi(catch_unwind)]
    pub fn update_time(&self) {
        self.bridge.event_loop.update_time();
    }

    #[napi(catch_unwind)]
    pub fn backend_fd(&self) -> i32 {
        self.bridge.event_loop.backend_fd().unwrap_or_else(uvium::Error::errno)
    }

    #[napi(catch_unwind)]
    pub fn backend_timeout(&self) -> f64 {
        self.refresh_time();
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
    pub fn metrics(&self) -> LoopMetrics {
        let metrics = self.bridge.event_loop.metrics();
        LoopMetrics {
            loop_count: metrics.loop_count as f64,
            events: metrics.events as f64,
            events_waiting: metrics.events_waiting as f64,
            idle_time: metrics.idle_time.as_secs_f64() * 1000.0,
        }
    }

    #[napi(catch_unwind)]
    pub fn close(&self) -> i32 {
        status(self.bridge.event_loop.close())
    }

    #[napi(catch_unwind, ts_args_type = "ring: () => void")]
    pub fn attach(&self, env: Env, ring: Ring) -> Result<()> {
        self.detach(env)?;
        self.attachment.replace(Some(Attachment::new(&env, &self.bridge.event_loop, ring)?));
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn detach(&self, env: Env) -> Result<()> {
        self.attachment.take().map_or(Ok(()), |attachment| attachment.end(&env))
    }

    /// Has the doorbell ring when there is work, and keeps Node alive meanwhile if the loop is.
    #[napi(catch_unwind)]
    pub fn sleep(&self, env: Env) -> Result<()> {
        self.attachment.borrow().as_ref().map_or(Ok(()), |attachment| {
            attachment.hold_node(&env, self.alive())?;
            attachment.arm()
        })
    }

    /// Rings the doorbell now, and keeps Node alive for it.
    #[napi(catch_unwind)]
    pub fn ring(&self, env: Env) -> Result<()> {
        self.attachment.borrow().as_ref().map_or(Ok(()), |attachment| {
            attachment.ring();
            attachment.hold_node(&env, true)
        })
    }

    /// Between the turns of an attached loop, the cached time may be of any age.
    pub(crate) fn refresh_time(&self) {
        if !self.bridge.event_loop.is_running() && self.attachment.borrow().is_some() {
            self.bridge.event_loop.update_time();
        }
    }
}
