mod support;

use std::sync::{Arc, RwLock};
use std::thread;

use support::{Log, with_loop};
use uvium::{Error, Lane, RunMode};

#[test]
fn work_runs_elsewhere_and_reports_to_its_own_loop() {
    let on_a_loop = || {
        with_loop(|event_loop| {
            let (log, home) = (Log::new(), thread::current().id());
            for number in 0..1000u32 {
                let (write, again) = (log.writer(), event_loop.clone());
                // Work queued from a callback takes the batched path.
                let queue_again = move |first: uvium::Result<_>| {
                    assert_ne!(first.unwrap(), home);
                    again.queue_work(move || number, move |result| write(result.unwrap())).unwrap();
                };
                event_loop.queue_work(|| thread::current().id(), queue_again).unwrap();
            }
            event_loop.run(RunMode::Default).unwrap();
            let mut numbers = log.take();
            numbers.sort_unstable();
            assert!(numbers.into_iter().eq(0..1000));
        });
    };
    thread::scope(|scope| drop([scope.spawn(on_a_loop), scope.spawn(on_a_loop)]));
}

#[test]
fn a_panic_in_work_becomes_an_error() {
    let log = Log::new();
    with_loop(|event_loop| {
        event_loop.queue_work(|| assert_eq!(1, 2, "on purpose"), log.writer()).unwrap();
        event_loop.run(RunMode::Default).unwrap();
    });
    assert_eq!(log.take(), [Err(Error::UNKNOWN)]);
}

#[test]
fn a_full_lane_holds_up_only_its_own_work_which_can_be_cancelled() {
    with_loop(|event_loop| {
        let (log, gate) = (Log::new(), Arc::new(RwLock::new(())));
        let closed = gate.write().unwrap();
        let stuck = || {
            let gate = gate.clone();
            move || gate.read().map(|_| "lookup").unwrap()
        };
        for _ in 0..1024 {
            event_loop.queue_work_on(Lane::Dns, stuck(), |_| {}).unwrap();
        }
        let queued = event_loop.queue_work_on(Lane::Dns, stuck(), log.writer()).unwrap();
        let finished = event_loop.queue_work(|| "file", log.writer()).unwrap();
        event_loop.run(RunMode::Once).unwrap();
        assert_eq!((queued.cancel(), finished.cancel()), (Ok(()), Err(Error::EBUSY)));
        drop(closed);
        event_loop.run(RunMode::Default).unwrap();
        assert_eq!(log.take(), [Ok("file"), Err(Error::ECANCELED)]);
    });
}
