//! What the tests of the driver's parts share.

use alloc::vec::Vec;

use super::Timing;
use super::frames::{Format, Framing, Kind, Pen};
use super::ledger::{Entry, Header, Ledger};
use super::members::{Members, ids};
use super::membership::{Change, View};
use super::timer::Timer;
use super::voting::StateHash;
use crate::clock::{Declared, DocumentId, MessageId, ReplicaId, VectorClock};
use crate::types::Counter;
use crate::wire::EncodeError;

crate::group!(pub(super) Three { Ada, Ben, Cy }, kept = 4, operations = 2);
crate::group!(pub(super) Five { First, Second, Third, Fourth, Fifth }, kept = 4, operations = 2);

pub(super) const A: ReplicaId = ReplicaId::new(0);
pub(super) const B: ReplicaId = ReplicaId::new(1);
pub(super) const C: ReplicaId = ReplicaId::new(2);
pub(super) const D: ReplicaId = ReplicaId::new(3);
pub(super) const E: ReplicaId = ReplicaId::new(4);

pub(super) const CLUSTER: u32 = 1;

/// A period is 40 and a step 16. So the retry interval is 4, and what a peer has said is remembered for 360.
pub(super) const TIMING: Timing = Timing::new(40, 16);

/// The ledger of each member. Every message and view reaches all that remain at once.
pub(super) struct Ledgers<G: Declared>(Vec<Ledger<Counter, G>>);

impl<G: Declared> Ledgers<G> {
    pub(super) fn new() -> Self {
        let mut ledgers: Vec<_> = ids::<G>().map(|member| Ledger::new(DocumentId::DEFAULT, member)).collect();
        for ledger in &mut ledgers {
            ledger.clear(CLUSTER);
        }
        Self(ledgers)
    }

    pub(super) fn of(&self, member: ReplicaId) -> &Ledger<Counter, G> {
        &self.0[member.index()]
    }

    /// Has a member write an empty message.
    pub(super) fn write(&mut self, author: ReplicaId, round: u64, slot: Option<u16>) -> Entry<Counter, G> {
        let own = &mut self.0[author.index()];
        let header = Header { round, epoch: own.view().epoch, slot, version: 1, ticket: None };
        let entry = Entry { header, message: own.replica_mut().skip().unwrap() };
        own.record(entry.clone());
        for peer in own.view().remaining().without(author).iter() {
            self.0[peer.index()].apply(entry.clone(), usize::MAX).unwrap();
        }
        entry
    }

    pub(super) fn learn(&mut self, view: &View<G>) {
        for member in view.remaining().iter() {
            self.0[member.index()].learn(view);
        }
    }

    pub(super) fn exclude(&mut self, member: ReplicaId) {
        self.learn(&self.of(A).view().after(Change::Exclude(member.get() as u8)));
    }
}

/// The view of epoch 2, in which a member has been excluded and admitted again.
pub(super) fn readmitted(member: ReplicaId) -> View<Three> {
    let place = member.get() as u8;
    View::new(CLUSTER).after(Change::Exclude(place)).after(Change::Admit(place, [1; 8]))
}

/// A timer that has run for so long.
pub(super) fn at(now: u64) -> Timer {
    let mut timer = Timer::new(TIMING, 2);
    for reading in 0..=now {
        timer.set(reading);
    }
    timer
}

pub(super) fn set(members: &[ReplicaId]) -> Members {
    members.iter().copied().collect()
}

pub(super) fn clock(counts: [u64; 3]) -> VectorClock<Three> {
    let mut clock = VectorClock::new();
    for (author, count) in ids::<Three>().zip(counts) {
        clock.record(MessageId::new(author, count));
    }
    clock
}

pub(super) fn sealed(
    framing: Framing,
    kind: Kind,
    format: Format,
    write: &dyn Fn(&mut Pen<'_>) -> Result<(), EncodeError>,
) -> Vec<u8> {
    let mut buffer = [0; 1024];
    let len = framing.seal::<Counter>(kind, format, 1, &mut buffer, write).unwrap();
    buffer[..len].to_vec()
}

/// The snapshot of a member that has applied nothing.
pub(super) fn snapshot(framing: Framing, format: Format, round: u64) -> Vec<u8> {
    let group = Ledgers::<Three>::new();
    sealed(framing, Kind::Snapshot, format, &|pen| {
        pen.put(&(A, round));
        if format == Format::Three {
            pen.put(&StateHash::of(group.of(A)).digest().to_be_bytes());
        }
        group.of(A).write(pen)
    })
}
