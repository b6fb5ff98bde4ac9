mod support;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::{Log, close_all, with_loop};
use uvium::{Error, RunMode, Timer, TimerSet};

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn timers_and_sets_fire_by_deadline_then_start_order(
        steps in prop::collection::vec((0..8u32, prop::option::of(0..3u64)), 0..40),
    ) {
        with_loop(|event_loop| {
            let (single, grouped) = (Log::new(), Log::new());
            let timers: Vec<_> = (0..8).map(|_| Timer::new(event_loop).unwrap()).collect();
            let write = grouped.writer();
            let set = TimerSet::new(event_loop, move |firing| write(firing.number)).unwrap();
            let mut started = Vec::new();
            for &(number, timeout) in &steps {
                started.retain(|&(other, _)| other != number);
                if let Some(timeout) = timeout {
                    started.push((number, timeout));
                    timers[number as usize].start(timeout, 0, single.noting(number)).unwrap();
                    set.start(number, 0, timeout, 0);
                } else {
                    timers[number as usize].stop();
                    set.stop(number);
                }
            }
            assert_eq!(event_loop.run(RunMode::Default), Ok(false));
            started.sort_by_key(|&(_, timeout)| timeout);
            let expected: Vec<_> = started.iter().map(|&(number, _)| number).collect();
            assert_eq!((single.take(), grouped.take()), (expected.clone(), expected));
            close_all(event_loop);
        });
    }
}

#[test]
fn a_repeating_timer_is_restarted_before_its_callback() {
    with_loop(|event_loop| {
        let (timer, log) = (Timer::new(event_loop).unwrap(), Log::new());
        assert_eq!(timer.again(), Err(Error::EINVAL));
        let write = log.writer();
        let note_and_end = move |timer: &Timer| {
            write((timer.is_active(), timer.due_in()));
            timer.set_repeat(0);
        };
        timer.start(0, 2, note_and_end).unwrap();
        event_loop.run(RunMode::Default).unwrap();
        assert_eq!(log.take(), [(true, 2), (false, 0)]);
        timer.close();
    });
}
