//! A state that shows any update that is lost or counted twice, and that fills up unless space is freed.

use causeproof::clock::Tag;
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

/// Each member's latest update. No two updates of a run have the same serial number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Audit(pub(crate) [u64; 7]);

/// The serial numbers of its author's update before, and of this one.
pub(crate) type Link = (u64, u64);

impl Crdt for Audit {
    type Op = Link;
    type Effect = Link;
    type View<'a> = [u64; 7];
    const TAG: Tag = Tag::named("audit");
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self::default()
    }
    fn prepare(&self, link: Link, _: Context<'_>) -> Result<Link, UpdateError> {
        Ok(link)
    }
    fn effect(&mut self, (before, serial): &Link, delivery: Delivery<'_>) {
        let latest = &mut self.0[delivery.author().get() as usize];
        assert_eq!(*latest, *before, "an update of {} was lost, repeated or replaced", delivery.author());
        *latest = *serial;
    }
    fn eval(&self) -> [u64; 7] {
        self.0
    }
}

/// The handlers of one member.
#[derive(Default)]
pub(crate) struct Work {
    pub(crate) place: usize,
    pub(crate) serial: u64,
    /// How many new keys it has put. Past its quota, each takes space that a removal has freed.
    pub(crate) puts: u64,
    pub(crate) missing: Vec<&'static str>,
}

impl<X: Slot> Writes<X, State> for Work {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        self.serial += 1;
        self.missing = turn.missing().collect();
        let (state, place) = (turn.state(), self.place);
        let link = StateOp::Audit((state.audit.0[place], self.serial));
        let (dice, len) = (Tag::named("dice").with_number(self.serial).get() as usize >> 8, state.list.len());
        let op = match state.cells.eval().map(|(key, _)| *key).find(|key| *key as usize % 8 == place) {
            _ if dice % 4 == 0 && len > 0 => StateOp::List(ListOp::Delete(dice / 4 % len, 1)),
            _ if dice % 4 < 2 => StateOp::List(ListOp::Insert(dice / 4 % (len + 1), self.serial as u8)),
            Some(key) => StateOp::Cells(LwwMapOp::Remove(key)),
            None => StateOp::Cells(LwwMapOp::Put(self.serial * 8 + place as u64, 0)),
        };
        let is_put = matches!(op, StateOp::Cells(LwwMapOp::Put(..)));
        match turn.update_all([link.clone(), op]) {
            Ok(()) => self.puts += u64::from(is_put),
            Err(refused) => {
                assert!(matches!(refused.error, UpdateError::QuotaFull { .. }), "{refused}");
                refused.handle.update(link).unwrap();
            }
        }
    }
}

/// All that a state reads, as one number.
pub(crate) fn fingerprint(state: &State) -> u64 {
    let (keys, items) = (state.cells.eval().map(|(key, _)| *key), state.list.eval().map(|item| u64::from(*item)));
    state.audit.0.into_iter().chain(keys).chain(items).fold(Tag::named("read"), Tag::with_number).get()
}
