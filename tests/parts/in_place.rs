//! `load_save` reads each part where it stands, under every wrapper.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Delivery, Observe, Report, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::types::Watched;
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, Old};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, Stage};
use serde::{Deserialize, Deserializer, Serialize};

use crate::*;

/// A sum that remembers whether it was read in place.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub(crate) struct Witness {
    sum: u8,
    #[serde(skip)]
    pub(crate) was_read_in_place: bool,
}

impl<'de> Deserialize<'de> for Witness {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self { sum: u8::deserialize(deserializer)?, was_read_in_place: false })
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, place: &mut Self) -> Result<(), D::Error> {
        place.sum = u8::deserialize(deserializer)?;
        place.was_read_in_place = true;
        Ok(())
    }
}

impl Crdt for Witness {
    type Op = u8;
    type Effect = u8;
    type View<'a> = u8;
    const TAG: Tag = Tag::named("witness");

    fn initial() -> Self {
        Self { sum: 0, was_read_in_place: false }
    }
    fn prepare(&self, amount: u8, _: Context<'_>) -> Result<u8, UpdateError> {
        Ok(amount)
    }
    fn effect(&mut self, amount: &u8, _: Delivery<'_>) {
        self.sum = self.sum.wrapping_add(*amount);
    }
    fn eval(&self) -> u8 {
        self.sum
    }
}

impl Observe for Witness {
    type Change = u8;

    fn diff(&self, later: &Self, report: Report<'_, u8>) {
        report(None, later.sum);
    }
}

compose! {
    /// Documentation and derives do not stand in the way.
    #[derive(Default)]
    #[allow(dead_code)]
    struct Inner { witness: Witness as Witness }
    enum InnerOp;
    enum InnerEffect;
    enum InnerChange;
}

impl Default for Witness {
    fn default() -> Self {
        Self::initial()
    }
}

compose! {
    struct Grown { first: Witness as First, inner: Added<Inner, 2> as Inner }
    enum GrownOp;
    enum GrownEffect;
}

impl MigrateFrom<Inner> for Inner {
    fn migrate(old: &Inner, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(InnerOp::Witness(old.witness.sum))
    }
}

type Migrating = Migrated<Inner, Inner, 2>;

const SEVEN: InnerOp = InnerOp::Witness(7);

/// The state that loads from the save of a replica that has made these updates.
pub(crate) fn loaded<T: Portable>(ops: impl IntoIterator<Item = T::Op>) -> T {
    let mut author = replica::<T>(0);
    for op in ops {
        let _message = author.update(op).unwrap();
    }
    let save = author.save().unwrap();

    // A load that is refused after the state has been read leaves the initial state.
    let mut other = replica::<T>(1);
    other.load_save(&save, Latest::vouch()).unwrap_err();
    assert_eq!(other.save(), replica::<T>(1).save());

    let mut loaded = replica::<T>(0);
    loaded.load_save(&save, Latest::vouch()).unwrap();
    assert_eq!(loaded.save().unwrap(), save);
    loaded.state().clone()
}

#[test]
fn a_watched_struct_loads_in_place() {
    let state = loaded::<Watched<Inner>>([SEVEN]);
    assert!(state.witness.was_read_in_place && !state.has_changes());
}

#[test]
fn an_added_struct_loads_in_place() {
    assert!(loaded::<Grown>([GrownOp::Inner(SEVEN)]).inner.witness.was_read_in_place);
    assert!(loaded::<Grown>([GrownOp::First(1)]).first.was_read_in_place);
}

#[test]
fn a_struct_that_is_to_be_migrated_loads_in_place() {
    let old = loaded::<Migrating>([Old(SEVEN)]);
    assert!(matches!(old.stage(), Stage::Old(inner) if inner.witness.was_read_in_place));
    let frozen = loaded::<Migrating>([Old(SEVEN), Begin]);
    assert!(matches!(frozen.stage(), Stage::Frozen(inner) if inner.witness.was_read_in_place));
}

#[test]
fn any_stage_is_read_over_any_other_and_the_same_type_is_read_in_place() {
    let ops = [Old(SEVEN), Begin, AssumeAllHeardAndFinish];
    let stages = [1, 2, 3].map(|count| loaded::<Migrating>(ops[..count].to_vec()));
    for (saved, held) in stages.iter().flat_map(|saved| stages.iter().map(move |held| (saved, held))) {
        let json = serde_json::to_value(saved).unwrap();
        let mut place: Migrating = serde_json::from_value(serde_json::to_value(held).unwrap()).unwrap();
        Deserialize::deserialize_in_place(json, &mut place).unwrap();
        assert!(place.equivalent(saved));

        let mut buffer = [0; 64];
        let bytes = postcard::to_slice(saved, &mut buffer).unwrap();
        let mut place: Migrating = serde_json::from_value(serde_json::to_value(held).unwrap()).unwrap();
        Deserialize::deserialize_in_place(&mut postcard::Deserializer::from_bytes(bytes), &mut place).unwrap();
        assert!(place.equivalent(saved));
        let (Stage::Old(inner) | Stage::Frozen(inner) | Stage::New(inner)) = place.stage();
        assert_eq!(inner.witness.was_read_in_place, saved.migrated().is_some() == held.migrated().is_some());
    }
}

#[test]
fn an_added_field_that_the_bytes_lack_is_reset() {
    let mut place = loaded::<Grown>([GrownOp::Inner(SEVEN)]);
    Deserialize::deserialize_in_place(&mut postcard::Deserializer::from_bytes(&[1, 0]), &mut place).unwrap();
    assert_eq!(postcard::to_slice(&place, &mut [0; 8]).unwrap(), [1, 0]);
    assert_eq!(place.inner.witness.sum, 0);
}
