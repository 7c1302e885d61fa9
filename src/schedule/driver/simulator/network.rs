//! The links between the members.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::vec::Vec;

use super::Fault;
use super::bounds::Bounds;
use super::random::Random;
use crate::clock::ReplicaId;

/// A member takes no more frames from its driver while so many bytes wait for the bus.
const QUEUE_BYTES: usize = 128;

/// How many earlier frames are kept to be repeated late.
const REMEMBERED: usize = 64;

/// One frame in so many is followed by the late repeat of an earlier one.
const LATE_REPEAT_ODDS: u64 = 50;

/// A frame, which all of its receivers share.
pub(super) type Frame = Rc<[u8]>;

/// A bus carries `bytes` in `ticks`.
#[derive(Clone, Copy)]
pub(super) struct Bandwidth {
    bytes: u64,
    ticks: u64,
}

pub(super) struct Network {
    members: Vec<ReplicaId>,
    bounds: Bounds,
    random: Random,
    /// The frames on their way, by their time of arrival and a serial number, each with its receiver.
    in_flight: BTreeMap<(u64, u64), (ReplicaId, Frame)>,
    serial: u64,
    /// A sample of all the frames so far, each with its sender.
    earlier: Vec<(ReplicaId, Frame)>,
    bus: Option<Bus>,
}

struct Bus {
    bandwidth: Bandwidth,
    /// The frames that each member has yet to send.
    queues: Vec<VecDeque<Frame>>,
    /// The frame on the bus, its sender, and when it ends, in `1 / bandwidth.bytes` of a tick.
    busy: Option<(Frame, ReplicaId, u128)>,
}

/// What the network does next.
pub(super) enum Event {
    Arrival(ReplicaId, Frame),
    /// A frame of this member has left the bus, so it has room for more.
    Sent(ReplicaId),
}

impl Bandwidth {
    pub(super) fn new(bytes: u64, ticks: u64) -> Self {
        Self { bytes: bytes.max(1), ticks: ticks.max(1) }
    }
}

impl Network {
    pub(super) fn new(members: Vec<ReplicaId>, bandwidth: Option<Bandwidth>, bounds: Bounds, seed: u64) -> Self {
        let queues = || members.iter().map(|_| VecDeque::new()).collect();
        let bus = bandwidth.map(|bandwidth| Bus { bandwidth, queues: queues(), busy: None });
        let random = Random::new(seed, "network");
        Self { members, bounds, random, in_flight: BTreeMap::new(), serial: 0, earlier: Vec::new(), bus }
    }

    /// How many more bytes a member may hand over.
    pub(super) fn room(&self, member: ReplicaId) -> usize {
        let Some(bus) = &self.bus else { return usize::MAX };
        QUEUE_BYTES.saturating_sub(bus.queues[member.index()].iter().map(|frame| frame.len()).sum())
    }

    /// Sends a frame to one member or to all. On a bus, every frame reaches all.
    pub(super) fn send(&mut self, now: u64, from: ReplicaId, to: Option<ReplicaId>, frame: Frame, faults: &[Fault]) {
        let Some(bus) = &mut self.bus else { return self.spread(now, from, to, &frame, faults) };
        bus.queues[from.index()].push_back(frame);
        if bus.busy.is_none() {
            bus.start_next(u128::from(now) * u128::from(bus.bandwidth.bytes));
        }
    }

    /// Drops the frames that a member which has stopped had yet to send.
    pub(super) fn flush(&mut self, member: ReplicaId) {
        if let Some(bus) = &mut self.bus {
            bus.queues[member.index()].clear();
        }
    }

    /// Sends all the others an earlier frame of a member, or a damaged one.
    pub(super) fn babble(&mut self, now: u64, from: ReplicaId, faults: &[Fault]) {
        let own: Vec<_> = self.earlier.iter().filter(|(sender, _)| *sender == from).collect();
        if !own.is_empty() {
            let frame = Rc::clone(&self.random.pick(&own).1);
            let frame = if self.random.percent(30) { self.damaged(&frame) } else { frame };
            for at in 0..self.members.len() {
                self.carry(now, from, self.members[at], &frame, faults);
            }
        }
    }

    pub(super) fn next_at(&self) -> u64 {
        self.next_arrival().min(self.bus_free_at())
    }

    /// Takes the event of [`next_at`](Self::next_at).
    pub(super) fn next(&mut self, now: u64, faults: &[Fault]) -> Option<Event> {
        if self.next_arrival() <= self.bus_free_at() {
            let (_, (to, frame)) = self.in_flight.pop_first()?;
            return Some(Event::Arrival(to, frame));
        }
        let bus = self.bus.as_mut()?;
        let (frame, from, end) = bus.busy.take()?;
        bus.start_next(end);
        self.spread(now, from, None, &frame, faults);
        Some(Event::Sent(from))
    }

    fn next_arrival(&self) -> u64 {
        self.in_flight.first_key_value().map_or(u64::MAX, |((time, _), _)| *time)
    }

    fn bus_free_at(&self) -> u64 {
        let Some(Bus { busy: Some((.., end)), bandwidth, .. }) = &self.bus else { return u64::MAX };
        (end / u128::from(bandwidth.bytes)) as u64
    }

    fn spread(&mut self, now: u64, from: ReplicaId, to: Option<ReplicaId>, frame: &Frame, faults: &[Fault]) {
        for at in 0..self.members.len() {
            if to.is_none_or(|to| to == self.members[at]) {
                self.carry(now, from, self.members[at], frame, faults);
            }
        }
        if self.earlier.len() < REMEMBERED {
            self.earlier.push((from, Rc::clone(frame)));
        } else if self.random.percent(10) {
            self.earlier[self.random.below(REMEMBERED as u64) as usize] = (from, Rc::clone(frame));
        }
        if self.random.below(LATE_REPEAT_ODDS) == 0 {
            let (sender, old) = self.earlier[self.random.below(self.earlier.len() as u64) as usize].clone();
            let receiver = self.random.pick(&self.members);
            self.carry(now, sender, receiver, &old, faults);
        }
    }

    /// Takes a frame over one link, as far as the faults allow.
    fn carry(&mut self, now: u64, from: ReplicaId, to: ReplicaId, frame: &Frame, faults: &[Fault]) {
        let blocks = [Fault::Mute(from), Fault::Deaf(to), Fault::Cut { from, to }];
        if from == to || blocks.iter().any(|fault| faults.contains(fault)) {
            return;
        }
        let mut is_noise = |fault: &Fault| match *fault {
            Fault::Noise { member, percent } => (member == from || member == to) && self.random.percent(percent.into()),
            _ => false,
        };
        let is_hit = faults.iter().any(&mut is_noise);
        let lags = faults.iter().filter_map(|fault| match *fault {
            Fault::Lag { member, by } if member == from => Some(by),
            _ => None,
        });
        let on_time = lags.fold(now + self.random.within(1..=self.bounds.step / 8), u64::saturating_add);
        if !is_hit {
            return self.schedule(on_time, to, Rc::clone(frame));
        }
        let late = on_time.saturating_add(self.random.up_to_any_scale(10 * self.bounds.round));
        match self.random.below(5) {
            0 => self.schedule(late, to, Rc::clone(frame)),
            1 => {
                self.schedule(on_time, to, Rc::clone(frame));
                self.schedule(late, to, Rc::clone(frame));
            }
            2 => {
                let damaged = self.damaged(frame);
                self.schedule(on_time, to, damaged);
            }
            _lost => {}
        }
    }

    fn schedule(&mut self, time: u64, to: ReplicaId, frame: Frame) {
        self.serial += 1;
        self.in_flight.insert((time, self.serial), (to, frame));
    }

    fn damaged(&mut self, frame: &[u8]) -> Frame {
        let mut bytes = frame.to_vec();
        let bit = self.random.below(8 * bytes.len() as u64) as usize;
        if let Some(byte) = bytes.get_mut(bit / 8) {
            *byte ^= 1 << (bit % 8);
        }
        bytes.into()
    }
}

impl Bus {
    /// Gives the bus to the first member that has a frame.
    fn start_next(&mut self, start: u128) {
        let next = self.queues.iter_mut().enumerate().find_map(|(at, queue)| Some((at, queue.pop_front()?)));
        self.busy = next.map(|(at, frame)| {
            let end = start + frame.len() as u128 * u128::from(self.bandwidth.ticks);
            (frame, ReplicaId::at(at), end)
        });
    }
}
