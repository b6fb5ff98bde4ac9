mod support;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use support::with_loop;
use uvium::{Async, RunMode};

#[test]
fn the_last_send_of_every_thread_arrives() {
    const THREADS: usize = 4;
    const SENDS: usize = 20_000;
    with_loop(|event_loop| {
        let progress = Arc::new(AtomicUsize::new(0));
        let seen = progress.clone();
        let close_when_done = move |handle: &Async| {
            if seen.load(Ordering::Relaxed) == THREADS * SENDS {
                handle.close();
            }
        };
        let handle = Async::new(event_loop, close_when_done).unwrap();
        let sender = handle.sender().clone();
        thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    for _ in 0..SENDS {
                        progress.fetch_add(1, Ordering::Relaxed);
                        sender.send();
                    }
                });
            }
            event_loop.run(RunMode::Default).unwrap();
        });
        assert!(handle.is_closed());
    });
}
