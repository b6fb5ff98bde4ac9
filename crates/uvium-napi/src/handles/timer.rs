use napi_derive::napi;
use uvium::Timer;

use crate::convert::status;
use crate::event_loop::NativeLoop;

#[napi]
impl NativeLoop {
    #[napi(catch_unwind)]
    pub fn timer_init(&self, id: u32) -> i32 {
        status(Timer::new(&self.bridge.event_loop).map(|timer| self.bridge.register(id, &timer)))
    }

    #[napi(catch_unwind)]
    pub fn timer_start(&self, id: u32, epoch: i32, timeout: f64, repeat: f64) -> i32 {
        self.refresh_time();
        let start = |timer: Timer| timer.start(timeout as u64, repeat as u64, self.bridge.firing(id, epoch));
        status(self.bridge.get(id).and_then(start))
    }

    #[napi(catch_unwind)]
    pub fn timer_stop(&self, id: u32) -> i32 {
        status(self.bridge.get(id).map(|timer: Timer| timer.stop()))
    }

    #[napi(catch_unwind)]
    pub fn timer_set_repeat(&self, id: u32, repeat: f64) -> i32 {
        status(self.bridge.get(id).map(|timer: Timer| timer.set_repeat(repeat as u64)))
    }

    #[napi(catch_unwind)]
    pub fn timer_due_in(&self, id: u32) -> f64 {
        self.refresh_time();
        self.bridge.get(id).map_or(0, |timer: Timer| timer.due_in()) as f64
    }
}
