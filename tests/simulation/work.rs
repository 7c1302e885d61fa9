//! A state that shows any update that is lost or counted twice, and that fills up unless space is freed.

use causeproof::clock::{ReplicaId, Tag};
use causeproof::crdt::{Context, Delivery, UpdateError};
use causeproof::prelude::*;
use causeproof::schedule::{Slot, Turn, Writes};
use causeproof::types::{Fixed, List, ListOp, LwwMap, LwwMapOp};
use serde::{Deserialize, Serialize};

group!(pub(crate) Seven { S0, S1, S2, S3, S4, S5, S6 }, kept = 4, operations = 2);

compose! {
    pub(crate) struct State {
        pub(crate) audit: Audit as Audit,
        pub(crate) cells: LwwMap<u64, u8, Fixed<Seven, 2>> as Cells,
        pub(crate) list: List<u8, Fixed<Seven, 2>> as List,
    }
    pub(crate) enum StateOp;
    pub(crate) enum StateEffect;
}

thread_local! {
    /// Whether this thread's test corrupts states, so that an audit may fail with no fault of the driver.
    pub(crate) static FLIPS_BITS: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Each member's latest update, and some counts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Audit {
    latest: [u32; 7],
    pub(crate) updates: [u32; 7],
    /// How many new keys have been put. Past a member's quota, each takes space that a removal has freed.
    pub(crate) puts: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    /// The serial numbers of its author's update before, and of this one.
    before: u32,
    serial: u32,
    is_put: bool,
}

impl Crdt for Audit {
    type Op = (u32, bool);
    type Effect = Link;
    type View<'a> = &'a Self;
    const TAG: Tag = Tag::named("audit");
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, (serial, is_put): (u32, bool), context: Context<'_>) -> Result<Link, UpdateError> {
        Ok(Link { before: self.latest[context.author().get() as usize], serial, is_put })
    }

    fn effect(&mut self, link: &Link, delivery: Delivery<'_>) {
        let place = delivery.author().get() as usize;
        assert!(
            self.latest[place] == link.before || FLIPS_BITS.get(),
            "an update of member {place} was lost, repeated or replaced"
        );
        self.latest[place] = link.serial;
        self.updates[place] = self.updates[place].wrapping_add(1);
        self.puts = self.puts.wrapping_add(link.is_put.into());
    }

    fn eval(&self) -> &Self {
        self
    }
}

/// The handlers of one member.
pub(crate) struct Work {
    place: u64,
    calls: u32,
}

impl Work {
    pub(crate) fn new(member: ReplicaId) -> Self {
        Self { place: member.get(), calls: 0 }
    }
}

impl<X: Slot> Writes<X, State> for Work {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        self.calls += 1;
        let serial = turn.round() as u32 * 4 + self.calls % 4;
        let dice = Tag::named("dice").with_number(serial.into()).with_number(self.place).get() as usize >> 8;
        let (state, len) = (turn.state(), turn.state().list.len());
        let op = match state.cells.eval().map(|(key, _)| *key).find(|key| key % 8 == self.place) {
            _ if dice.is_multiple_of(4) && len > 0 => StateOp::List(ListOp::Delete(dice / 4 % len, 1)),
            _ if dice % 4 < 2 => StateOp::List(ListOp::Insert(dice / 4 % (len + 1), serial as u8)),
            Some(key) => StateOp::Cells(LwwMapOp::Remove(key)),
            None => StateOp::Cells(LwwMapOp::Put(u64::from(serial) * 8 + self.place, 0)),
        };
        let is_put = matches!(op, StateOp::Cells(LwwMapOp::Put(..)));
        if let Err(refused) = turn.update_all([StateOp::Audit((serial, is_put)), op]) {
            assert!(matches!(refused.error, UpdateError::QuotaFull { .. }), "{refused}");
            refused.handle.update(StateOp::Audit((serial, false))).unwrap();
        }
    }
}
