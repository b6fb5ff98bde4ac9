mod support;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Duration;

use support::{Log, close_all, stream_pair, with_loop};
use uvium::{Async, Check, Doorbell, Error, Idle, Loop, Prepare, RunMode, Timer};

fn phase_order(mode: RunMode) -> Vec<&'static str> {
    let log = Log::new();
    with_loop(|event_loop| {
        let [writer, reader] = stream_pair(event_loop);
        let (pending, poll, closing) = (log.writer(), log.writer(), log.writer());
        let (check, stopper) = (log.writer(), event_loop.clone());
        let check_and_stop = move |_: &Check| {
            check("check");
            stopper.stop();
        };
        Check::new(event_loop).unwrap().start(check_and_stop).unwrap();
        Timer::new(event_loop).unwrap().start(0, 0, log.noting("timer")).unwrap();
        Timer::new(event_loop).unwrap().close_with(move || closing("closing"));
        Prepare::new(event_loop).unwrap().start(log.noting("prepare")).unwrap();
        Idle::new(event_loop).unwrap().start(log.noting("idle")).unwrap();
        writer.write("x", move |_, _| pending("pending")).unwrap();
        reader.read_start(move |_, _| poll("poll")).unwrap();
        assert_eq!(event_loop.run(mode), Ok(true));
        close_all(event_loop);
    });
    log.take()
}

#[test]
fn phases_run_in_libuv_order() {
    assert_eq!(phase_order(RunMode::Default), ["timer", "pending", "idle", "prepare", "poll", "check", "closing"]);
    for mode in [RunMode::Once, RunMode::NoWait] {
        assert_eq!(phase_order(mode), ["pending", "idle", "prepare", "poll", "check", "closing", "timer"]);
    }
}

#[test]
fn run_and_close_are_refused_inside_a_callback() {
    let log = Log::new();
    with_loop(|event_loop| {
        let (write, same) = (log.writer(), event_loop.clone());
        event_loop.defer(move || write((same.run(RunMode::NoWait), same.close())));
    });
    assert_eq!(log.take(), [(Err(Error::EBUSY), Err(Error::EBUSY))]);
}

#[test]
fn the_loop_runs_again_after_a_callback_panics() {
    with_loop(|event_loop| {
        let log = Log::new();
        Timer::new(event_loop).unwrap().start(0, 0, |_| panic!("on purpose")).unwrap();
        Timer::new(event_loop).unwrap().start(0, 0, log.noting("second")).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| event_loop.run(RunMode::Default))).is_err());
        assert_eq!(event_loop.run(RunMode::Default), Ok(false));
        assert_eq!(log.take(), ["second"]);
        close_all(event_loop);
    });
}

#[test]
fn the_default_loop_is_replaced_once_closed() {
    let first = Loop::default_loop().unwrap();
    assert!(first == Loop::default_loop().unwrap());
    first.close().unwrap();
    assert!(first != Loop::default_loop().unwrap());
    assert_eq!(Timer::new(&first).err(), Some(Error::EBADF));
}

#[test]
fn the_doorbell_rings_for_events_and_deadlines() {
    with_loop(|event_loop| {
        let (ring, rung) = mpsc::channel();
        let doorbell = Doorbell::new(event_loop, move || ring.send(()).unwrap()).unwrap();
        let log = Log::new();
        let next_callbacks = || loop {
            doorbell.arm().unwrap();
            rung.recv_timeout(Duration::from_secs(10)).expect("no ring");
            event_loop.run(RunMode::Turn).unwrap();
            let seen = log.take();
            if !seen.is_empty() {
                return seen;
            }
        };
        let (timer, signal) = (Timer::new(event_loop).unwrap(), Async::new(event_loop, log.noting("async")).unwrap());
        timer.start(3_600_000, 0, log.noting("late")).unwrap();
        signal.sender().send();
        assert_eq!(next_callbacks(), ["async"]);
        timer.start(2, 0, log.noting("soon")).unwrap();
        assert_eq!(next_callbacks(), ["soon"]);
        close_all(event_loop);
    });
}

#[test]
fn what_comes_during_a_hush_is_delivered_by_a_turn_a_ring_or_a_blocking_run() {
    with_loop(|event_loop| {
        let (ring, rung) = mpsc::channel();
        let doorbell = Doorbell::new(event_loop, move || ring.send(()).unwrap()).unwrap();
        let log = Log::new();
        let signal = Async::new(event_loop, log.noting("async")).unwrap();
        for (arms, mode) in [(false, RunMode::Turn), (false, RunMode::NoWait), (true, RunMode::Turn)] {
            doorbell.hush();
            signal.sender().send();
            if arms {
                doorbell.arm().unwrap();
                rung.recv_timeout(Duration::from_secs(10)).expect("no ring");
            }
            event_loop.run(mode).unwrap();
            assert_eq!(log.take(), ["async"]);
        }
        signal.close();
    });
}

#[test]
fn short_turns_serve_a_few_handles_each_and_lose_none() {
    with_loop(|event_loop| {
        let log = Log::new();
        for number in 0..60 {
            Async::new(event_loop, log.noting(number)).unwrap().sender().send();
        }
        event_loop.shorten_turns(2);
        let turns = [(); 3].map(|()| {
            event_loop.run(RunMode::Turn).unwrap();
            log.take()
        });
        assert_eq!(turns, [0..16, 16..32, 32..60].map(Vec::from_iter));
        close_all(event_loop);
    });
}
