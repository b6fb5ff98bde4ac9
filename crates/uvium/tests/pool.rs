mod support;

use std::sync::{Arc, Condvar, Mutex, RwLock, mpsc};
use std::thread;
use std::time::Duration;

use support::{Log, with_loop};
use uvium::{Error, Lane, Loop, RunMode};

#[test]
fn work_runs_elsewhere_and_reports_to_its_own_loop() {
    let on_a_loop = || {
        with_loop(|event_loop| {
            let (log, home) = (Log::new(), thread::current().id());
            for number in 0..1000u32 {
                let (write, again) = (log.writer(), event_loop.clone());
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

#[test]
fn jobs_that_block_get_threads_after_brief_ones() {
    let count = (thread::available_parallelism().unwrap().get() + 2).min(256);
    with_loop(|event_loop| {
        for _ in 0..100 {
            event_loop.queue_work_on(Lane::Locks, || {}, |_| {}).unwrap();
            event_loop.run(RunMode::Default).unwrap();
        }
        let (log, meeting) = (Log::new(), Arc::new((Mutex::new(0), Condvar::new())));
        for _ in 0..count {
            let meeting = meeting.clone();
            let meet_the_others = move || {
                let (present, changed) = &*meeting;
                *present.lock().unwrap() += 1;
                changed.notify_all();
                let is_early = |present: &mut usize| *present < count;
                *changed.wait_timeout_while(present.lock().unwrap(), Duration::from_secs(10), is_early).unwrap().0
            };
            event_loop.queue_work_on(Lane::Locks, meet_the_others, log.writer()).unwrap();
        }
        event_loop.run(RunMode::Default).unwrap();
        assert_eq!(log.take(), vec![Ok(count); count]);
    });
}

#[test]
fn lasting_work_outlives_its_loop_and_other_work_that_waits_does_not() {
    let (event_loop, gate) = (Loop::new().unwrap(), Arc::new(RwLock::new(())));
    let (closed, (sender, done)) = (gate.write().unwrap(), mpsc::channel());
    for _ in 0..1024 {
        let gate = gate.clone();
        event_loop.queue_work(move || drop(gate.read()), |_| {}).unwrap();
    }
    let other = sender.clone();
    event_loop.queue_work(move || other.send("other"), |_| {}).unwrap();
    event_loop.queue_lasting_work(move || sender.send("lasting"), |_| {}).unwrap();
    event_loop.dispose();
    drop(closed);
    assert_eq!(done.iter().collect::<Vec<_>>(), ["lasting"]);
}
