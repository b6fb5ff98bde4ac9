#![cfg(target_os = "linux")]

mod support;

use std::sync::mpsc;
use std::{fs, thread};

use support::with_loop;
use uvium::{Async, Error, LoopOption, RunMode};

fn blocks_sigprof(status_file: &std::path::Path) -> bool {
    let status = fs::read_to_string(status_file).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() & (1 << (libc::SIGPROF - 1)) != 0
}

#[test]
fn sigprof_is_blocked_while_polling_only() {
    with_loop(|event_loop| {
        assert_eq!(event_loop.configure(LoopOption::BlockSignal(libc::SIGINT)), Err(Error::EINVAL));
        event_loop.configure(LoopOption::BlockSignal(libc::SIGPROF)).unwrap();
        let status_file = fs::canonicalize("/proc/thread-self/status").unwrap();
        let sender = Async::new(event_loop, |handle| handle.close()).unwrap().sender().clone();
        // Starting a thread blocks every signal for a moment, so the watcher waits until that is over.
        let (go, started) = mpsc::channel();
        thread::scope(|scope| {
            let (status_file, sender) = (&status_file, &sender);
            let watcher = scope.spawn(move || {
                started.recv().unwrap();
                let seen = (0..1_000_000).any(|_| blocks_sigprof(status_file));
                sender.send();
                seen
            });
            go.send(()).unwrap();
            event_loop.run(RunMode::Default).unwrap();
            assert!(watcher.join().unwrap());
        });
        assert!(!blocks_sigprof(&status_file));
    });
}
