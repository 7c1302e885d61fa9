//! A container that is written through the public API alone does all that a shipped one does.

use causeproof::clock::{ReplicaId, Seen, Tag};
use causeproof::crdt::{
    Context, Crdt, Delivery, Invalid, PartVisitor, Removable, StateOrEffect, UpdateError, ValueError, Versions,
};
use causeproof::replica::Latest;
use causeproof::types::*;
use causeproof::upgrade::Added;
use causeproof::wire::EncodeError;
use serde::{Deserialize, Deserializer, Serialize};

use crate::in_place::{Witness, loaded};
use crate::*;

/// One state for each of two channels, and the number of edits to both.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub(crate) struct Stereo<T>((T, T, u64));

/// An operation or an effect on one channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum On<X> {
    Left(X),
    Right(X),
}

impl<T> Stereo<T> {
    pub(crate) fn left(&self) -> &T {
        &self.0.0
    }

    pub(crate) fn right(&self) -> &T {
        &self.0.1
    }
}

impl<T: Crdt> Crdt for Stereo<T> {
    type Op = On<T::Op>;
    type Effect = On<T::Effect>;
    type View<'a> = (T::View<'a>, T::View<'a>, u64);
    const TAG: Tag = Tag::named("stereo").with(T::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);

    fn initial() -> Self {
        Self((T::initial(), T::initial(), 0))
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        match op {
            On::Left(op) => self.left().prepare(op, context).map(On::Left),
            On::Right(op) => self.right().prepare(op, context).map(On::Right),
        }
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        let Self((left, right, edits)) = self;
        *edits = edits.wrapping_add(1);
        match effect {
            On::Left(effect) => left.effect(effect, delivery),
            On::Right(effect) => right.effect(effect, delivery),
        }
    }

    fn eval(&self) -> Self::View<'_> {
        let Self((left, right, edits)) = self;
        (left.eval(), right.eval(), *edits)
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        match effect {
            On::Left(effect) => self.left().validate(effect, context),
            On::Right(effect) => self.right().validate(effect, context),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.left().validate_state(applied)?;
        self.right().validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        let Self((left, right, _)) = self;
        left.compact(stable);
        right.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self((left, right, edits))) => {
                visitor.on_reset(|| *edits = 0);
                visitor.part(left);
                visitor.part(right);
            }
            StateOrEffect::Effect(On::Left(effect) | On::Right(effect)) => visitor.part_effect::<T>(effect),
        }
    }
}

/// Serde reads a tuple in place.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Stereo<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(Self)
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, place: &mut Self) -> Result<(), D::Error> {
        Deserialize::deserialize_in_place(deserializer, &mut place.0)
    }
}

/// Only so that it can sit under a `Map`. No test removes it.
impl<T: Crdt> Removable for Stereo<T> {
    type Removal = ();

    fn prepare_removal(&self) {}
    fn remove(&mut self, (): &(), _: &Delivery<'_>) {}
    fn is_vacant(&self) -> bool {
        false
    }
    fn has_entry_of(&self, _: ReplicaId) -> bool {
        true
    }
    fn adds_entry(_: &Self::Effect) -> bool {
        true
    }
}

/// Ada deletes twice and restarts, and Ben acknowledges only the first deletion. Its tombstone must go, and the other stay.
#[track_caller]
fn assert_deletions_survive_a_save<T: Portable>(first: &[T::Op], edit: fn(TextOp) -> T::Op, text: fn(&T) -> &Text) {
    let [mut ada, mut ben] = founders::<T>();
    ben.receive(&ada.update_all(first).unwrap()).unwrap();
    ben.receive(&ada.update(edit(TextOp::insert(0, "abcde"))).unwrap()).unwrap();
    let cursors = [1, 3].map(|position| text(ada.state()).cursor(position).unwrap());
    ben.receive(&ada.update(edit(TextOp::delete(1, 1))).unwrap()).unwrap();
    let acknowledgement = ben.acknowledge().unwrap().unwrap();
    ada.update(edit(TextOp::delete(2, 1))).unwrap();

    let mut ada = Node::<T>::resume(&ada.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
    ada.receive(&acknowledgement).unwrap();
    ada.compact();
    assert_eq!(cursors.map(|cursor| text(ada.state()).locate(&cursor)), [Place::Near(1), Place::Deleted(2)]);
}

#[test]
fn the_deletions_of_its_lists_survive_a_save() {
    assert_deletions_survive_a_save::<Stereo<Text>>(&[], On::Right, Stereo::right);
}

#[test]
fn they_do_so_under_a_map() {
    assert_deletions_survive_a_save::<Map<u8, Stereo<Text>>>(
        &[],
        |op| MapOp::Update(1, On::Left(op)),
        |map| map.get(&1).unwrap().left(),
    );
}

#[test]
fn they_do_so_under_the_other_containers() {
    assert_deletions_survive_a_save::<Added<ItemList<RemoveWinsMap<u8, Watched<Text>>>, 2>>(
        &[ItemOp::Insert(0)],
        |op| ItemOp::Update(Item::At(0), MapOp::Update(1, op)),
        |list| list.get(0).unwrap().get(&1).unwrap(),
    );
}

#[test]
fn it_loads_and_resets_in_place() {
    let stereo = loaded::<Stereo<Witness>>([On::Left(1), On::Right(2)]);
    assert!(stereo.left().was_read_in_place && stereo.right().was_read_in_place);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Row {
    #[serde(skip)]
    is_selected: bool,
}

causeproof::value!(Row = "row");

#[test]
fn its_values_are_read_back() {
    let mut ada = replica::<Stereo<LwwRegister<Row>>>(0);
    let mut send = |is_selected| ada.update(On::Right(RegisterOp::Write(Row { is_selected }))).unwrap().to_bytes();
    assert!(send(false).is_ok());
    assert_eq!(send(true), Err(EncodeError::Unsendable(ValueError::Changed)));
}
