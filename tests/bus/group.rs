//! Three real drivers, each behind a link.

use std::collections::BTreeMap;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::schedule::link::{Check, Counts, Link, LinkError, Port};
use causeproof::schedule::{AnyMember, Driver, Life, RoundEnd, Settings, Slot, Timing, Turn, Volatile, Writes};
use causeproof::types::{Counter, CounterOp};

group!(pub(crate) Flight { Left, Centre, Right }, kept = 4, operations = 1);

schedule! {
    pub(crate) Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

pub(crate) type Member = Driver<Counter, Trim, AnyMember<Flight>, Volatile, TRANSFER>;

pub(crate) const TRANSFER: usize = Driver::<Counter, Trim, ()>::TRANSFER_BYTES;

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("trim");
pub(crate) const PERIOD: u64 = 20;
pub(crate) const TIMING: Timing = Timing::new(PERIOD, 16);

/// How long a port must accept nothing to be dead.
pub(crate) const SILENCE: u64 = 5 * PERIOD;

/// Room for any frame and its tag.
pub(crate) const FRAME: usize = Member::MAX_FRAME_BYTES + 4;

/// The manual's size for a port's queue.
pub(crate) const QUEUE: usize = FRAME + Member::MAX_BYTES * 5 / 4;

/// Adds 1 in each slot.
pub(crate) struct Controller;

impl<X: Slot> Writes<X, Counter> for Controller {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

/// Moves the buses on by one tick. It can call its argument to flush every link, as a transmit interrupt would.
type Carry = Box<dyn FnMut(&mut dyn FnMut())>;

pub(crate) struct Board<P, C, const PORTS: usize> {
    pub(crate) driver: Member,
    pub(crate) link: Link<P, C, PORTS>,
    /// The link's error in the latest tick.
    pub(crate) error: Option<LinkError>,
    /// The read of each round that it has found to be agreed.
    pub(crate) agreed: BTreeMap<u64, i128>,
}

pub(crate) struct Group<P, C, const PORTS: usize = 1> {
    pub(crate) boards: [Board<P, C, PORTS>; 3],
    pub(crate) now: u64,
    /// What each whole round was first read as.
    reads: BTreeMap<u64, i128>,
    carry: Carry,
}

pub(crate) fn blank(document: DocumentId, id: u8, life: u64) -> Member {
    let member = AnyMember::new(ReplicaId::new(id.into())).unwrap();
    Driver::start(Settings::new(document, member, Life::assume_new(life), TIMING))
}

impl<P: Port, C: Check + Clone, const PORTS: usize> Group<P, C, PORTS> {
    /// Starts three blank members, and runs them until their rounds are whole.
    pub(crate) fn found(
        ports: impl FnMut(u8) -> [P; PORTS],
        check: C,
        carry: impl FnMut(&mut dyn FnMut()) + 'static,
    ) -> Self {
        let mut group = Self::blank(ports, check, carry, 0);
        group.recovers();
        group
    }

    /// Starts three blank members, whose lives come from `seed`.
    pub(crate) fn blank(
        mut ports: impl FnMut(u8) -> [P; PORTS],
        check: C,
        carry: impl FnMut(&mut dyn FnMut()) + 'static,
        seed: u64,
    ) -> Self {
        let mut lives = fastrand::Rng::with_seed(seed);
        let boards = [0, 1, 2].map(|id| Board {
            driver: blank(DOCUMENT, id, lives.u64(..)),
            link: Link::new(ports(id), check.clone(), SILENCE),
            error: None,
            agreed: BTreeMap::new(),
        });
        Self { boards, now: 0, reads: BTreeMap::new(), carry: Box::new(carry) }
    }

    /// Runs for so many periods, and returns how many rounds each member ended whole. It panics if two members end a
    /// round whole, or agreed, with different reads.
    pub(crate) fn run(&mut self, periods: u64) -> [u64; 3] {
        let mut whole = [0; 3];
        for _ in 0..periods * PERIOD {
            self.now += 1;
            for (board, whole) in self.boards.iter_mut().zip(&mut whole) {
                let ended = board.tick(self.now);
                board.error = ended.err();
                if let Ok(Some((round, read))) = ended {
                    assert_eq!(*self.reads.entry(round).or_insert(read), read, "in round {round}");
                    *whole += 1;
                }
            }
            (self.carry)(&mut || self.boards.iter_mut().for_each(|board| board.link.flush()));
        }
        let mut agreed = BTreeMap::new();
        for (round, read) in self.boards.iter().flat_map(|board| &board.agreed) {
            assert_eq!(*agreed.entry(round).or_insert(read), read, "in round {round}");
        }
        whole
    }

    /// Asserts that all three members soon end every round whole.
    pub(crate) fn recovers(&mut self) {
        assert!((0..30).any(|_| self.run(10) == [10; 3]), "{:?}", self.boards.each_ref().map(|b| b.driver.waiting()));
    }

    pub(crate) fn counts(&self, member: usize, port: usize) -> Counts {
        self.boards[member].link.monitors()[port].counts()
    }
}

impl<P: Port, C: Check, const PORTS: usize> Board<P, C, PORTS> {
    /// The manual's loop, except that the driver is stepped in the safe state too. Returns the number and the read of a
    /// round that ended whole.
    fn tick(&mut self, now: u64) -> Result<Option<(u64, i128)>, LinkError> {
        let mut buffer = [0; Member::MAX_BYTES];
        let received = self.link.receive(now, |frame| self.driver.receive(now, frame, &mut buffer));
        let mut outbox = self.driver.step(now, &mut Controller, &mut buffer)?;
        assert_eq!(self.link.send(&mut outbox), received);
        self.agreed.extend(outbox.agreed().map(|agreed| (agreed.round(), agreed.read())));
        match outbox.ended() {
            Some(RoundEnd::Whole(whole)) => Ok(Some((whole.round(), whole.read()))),
            _ => received.map(|()| None),
        }
    }
}
