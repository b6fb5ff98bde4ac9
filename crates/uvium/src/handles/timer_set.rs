use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Deadline, Deadlines, Driver, handle_type};
use crate::{HandleType, Loop, Result};

handle_type! {
    /// Any number of timers behind one handle and one callback, at a quarter of the memory of a [`Timer`](crate::Timer)
    /// each. The caller numbers them, densely from 0. The handle is active while a referenced one is started.
    TimerSet(TimerSetState)
}

/// A member of a [`TimerSet`] that has come due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Firing {
    /// The timer's number.
    pub number: u32,
    /// The tag that it was started with.
    pub tag: i32,
    /// Whether it has been started again.
    pub repeats: bool,
}

#[derive(Clone, Default)]
struct Member {
    deadline: Option<Deadline>,
    repeat: u64,
    tag: i32,
    unreferenced: bool,
}

#[derive(Default)]
struct Members {
    by_number: Vec<Member>,
    deadlines: Deadlines<u32>,
    /// How many are started and referenced.
    holding: usize,
}

impl Members {
    fn get(&mut self, number: u32) -> &mut Member {
        if self.by_number.len() <= number as usize {
            self.by_number.resize(number as usize + 1, Member::default());
        }
        &mut self.by_number[number as usize]
    }

    fn edit(&mut self, number: u32, change: impl FnOnce(&mut Member)) {
        let holds = |member: &Member| usize::from(member.deadline.is_some() && !member.unreferenced);
        let member = self.get(number);
        let before = holds(member);
        change(member);
        let after = holds(member);
        self.holding = self.holding + after - before;
    }

    fn reschedule(&mut self, number: u32, due: Option<u64>) {
        if let Some(deadline) = self.get(number).deadline {
            self.deadlines.remove(deadline);
        }
        self.schedule(number, due);
    }

    fn schedule(&mut self, number: u32, due: Option<u64>) {
        let deadline = due.map(|due| self.deadlines.insert(number, due));
        self.edit(number, |member| member.deadline = deadline);
    }

    fn fire_next(&mut self, now: u64) -> Option<Firing> {
        let number = self.deadlines.pop_due()?;
        let Member { repeat, tag, .. } = *self.get(number);
        self.schedule(number, (repeat > 0).then(|| now.saturating_add(repeat)));
        Some(Firing { number, tag, repeats: repeat > 0 })
    }
}

pub(crate) struct TimerSetState {
    base: Base,
    callback: Callback<dyn FnMut(Firing)>,
    members: RefCell<Members>,
    /// The earliest member's place among the loop's deadlines.
    alarm: Cell<Option<(Deadline, u64)>>,
}

impl TimerSet {
    /// Makes an empty set.
    pub fn new(event_loop: &Loop, callback: impl FnMut(Firing) + 'static) -> Result<Self> {
        let make = |base| TimerSetState {
            base,
            callback: Callback::default(),
            members: RefCell::default(),
            alarm: Cell::new(None),
        };
        let state = event_loop.add_handle(HandleType::Timer, make)?;
        state.callback.set(shared(callback));
        Ok(Self::wrap(state))
    }

    /// As [`Timer::start`](crate::Timer::start).
    pub fn start(&self, number: u32, tag: i32, timeout: u64, repeat: u64) {
        let due = self.event_loop().now().saturating_add(timeout);
        self.state.change(|members| {
            let member = members.get(number);
            (member.tag, member.repeat) = (tag, repeat);
            members.reschedule(number, Some(due));
        });
    }

    /// Stops a timer.
    pub fn stop(&self, number: u32) {
        self.state.change(|members| members.reschedule(number, None));
    }

    /// As [`Timer::set_repeat`](crate::Timer::set_repeat).
    pub fn set_repeat(&self, number: u32, repeat: u64) {
        self.state.change(|members| members.get(number).repeat = repeat);
    }

    /// Sets whether a timer keeps the loop alive while it is started.
    pub fn set_member_ref(&self, number: u32, referenced: bool) {
        self.state.change(|members| members.edit(number, |member| member.unreferenced = !referenced));
    }

    /// The time until a started timer is due, or 0.
    pub fn due_in(&self, number: u32) -> u64 {
        let members = self.state.members.borrow();
        let deadline = members.by_number.get(number as usize).and_then(|member| member.deadline);
        deadline.map_or(0, |deadline| members.deadlines.due(deadline).saturating_sub(self.event_loop().now()))
    }
}

impl TimerSetState {
    fn change<T: Default>(&self, change: impl FnOnce(&mut Members) -> T) -> T {
        if self.base.is_closing() {
            return T::default();
        }
        let mut members = self.members.borrow_mut();
        let result = change(&mut members);
        self.base.set_active(members.holding > 0);
        self.set_alarm(members.deadlines.earliest());
        result
    }

    fn set_alarm(&self, due: Option<u64>) {
        let (event_loop, alarm) = (&self.base.event_loop, self.alarm.get());
        if alarm.map(|(_, due)| due) != due {
            event_loop.unschedule(alarm.map(|(deadline, _)| deadline));
            self.alarm.set(due.map(|due| (event_loop.schedule(self.base.key, due), due)));
        }
    }
}

impl Driver for TimerSetState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.set_alarm(None);
        self.members.take();
        self.callback.clear();
    }

    fn on_due(self: Rc<Self>) {
        let now = self.base.event_loop.now();
        self.alarm.set(None);
        self.members.borrow_mut().deadlines.mark_due(now);
        while let Some(firing) = self.change(|members| members.fire_next(now)) {
            self.callback.call(|callback| callback(firing));
        }
    }
}
