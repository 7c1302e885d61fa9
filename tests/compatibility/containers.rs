//! The containers, the bounded counter, semidirect products, changes, cursors and plain reads.

use causeproof::clock::{ReplicaId, Tag};
use causeproof::crdt::{Context, Invalid, Observe, Plain, Report, UpdateError, Value};
use causeproof::node::Node;
use causeproof::prelude::*;
use causeproof::types::changes::*;
use causeproof::types::effects::{BoundedEffect, ItemEffect, RemoveWinsEffect};
use causeproof::types::iter::{ItemView, RemoveWinsView};
use causeproof::types::*;
use static_assertions::{assert_impl_all, assert_type_eq_all};

use crate::{Outcome, Pair, open, variants};

assert_type_eq_all!(<ItemList<Counter> as Crdt>::Effect, ItemEffect<i64>);
assert_type_eq_all!(<RemoveWinsMap<u8, Counter, Fixed<Pair>> as Crdt>::Effect, RemoveWinsEffect<u8, i64>);
assert_type_eq_all!(<BoundedCounter<AtMost<1>, Fixed<Pair>> as Crdt>::Effect, BoundedEffect);
assert_type_eq_all!(<Semidirect<AddAndMultiply, Fixed<Pair>> as Crdt>::Effect, Factor<i64, i64>);
assert_type_eq_all!(<Semidirect<AddAndReset> as Observe>::Change, <Counter as Observe>::Change, Replaced<i128>);
assert_type_eq_all!(<LwwRegister<u8> as Observe>::Change, Replaced<Option<u8>>);
assert_type_eq_all!(<MvRegister<u8> as Observe>::Change, EntryChange<ReplicaId, u8>);
assert_type_eq_all!(<LwwMap<u8, bool> as Observe>::Change, EntryChange<u8, bool>);
assert_type_eq_all!(<Map<u8, OrSet<u8>> as Observe>::Change, MapChange<u8, SetChange<u8>>);
assert_type_eq_all!(<ItemList<List<u8>> as Observe>::Change, ItemChange<ListChange<u8>>);
assert_impl_all!(AtLeast<0>: Bounds);
assert_impl_all!(ItemId: Value, Copy, Ord, std::hash::Hash, Into<Item>);
assert_impl_all!(Cursor: Value, Copy, Eq, std::hash::Hash);
assert_impl_all!(Watched<ItemList<Text>>: Plain, Send, Sync, std::fmt::Debug);

compose! {
    struct Note { title: Text as Title }
    enum NoteOp;
    enum NoteEffect;
    enum NoteChange;
}

fn _take(node: &mut Node<Watched<Note>>, report: Report<'_, NoteChange>) -> Changes<Note, Growable> {
    Note::initial().diff(node.state(), report);
    node.take_changes()
}

#[cfg(feature = "store")]
fn _take_stored(store: &mut causeproof::node::store::Store<Watched<Note>>) -> Changes<Note, Growable> {
    store.take_changes()
}

fn _take_driven<S: causeproof::schedule::Schedule, R, D>(
    driver: &mut causeproof::schedule::Driver<Watched<Counter, Fixed<Pair, 4>>, S, R, D>,
) -> Changes<Counter, Fixed<Pair, 4>> {
    driver.take_changes()
}

#[test]
fn containers_hold_any_type() -> Outcome {
    let mut ada = open::<RemoveWinsMap<String, ItemList<Counter>>>();
    let ops = [ItemOp::Insert(0), ItemOp::Update(Item::At(0), CounterOp::Add(2)), ItemOp::Move(0.into(), 0)];
    let _message = ada.update_all(ops.map(|op| MapOp::Update("todo".into(), op)))?;
    let (map, _): (_, RemoveWinsView<'_, String, ItemList<Counter>, Growable>) = (ada.state(), ada.read());
    assert!(map.contains_key("todo") && !map.is_empty() && map.keys().eq(["todo"]));
    assert_eq!([map.len(), map.iter().count(), map.values().count()], [1; 3]);

    let list: &ItemList<Counter> = map.get("todo").expect("it was updated");
    let (id, mut view): (ItemId, ItemView<'_, Counter, Growable>) = (list.id_at(0).expect("it is there"), list.eval());
    assert_eq!((view.next(), list.position(id), list.get(id).map(Counter::value)), (Some((id, 2)), Some(0), Some(2)));
    assert_eq!(([list.len(), list.iter().count(), list.values().count()], list.is_empty()), ([1; 3], false));
    variants!(ItemOp<()> { Delete(Item::Id(id)) });
    variants!(ItemChange<()> { Inserted(0, id), Moved(0, id, 1), Updated(0, id, ()), Deleted(0, id) });
    Ok(())
}

#[test]
fn a_bounded_counter_shows_its_rights() {
    let (counter, id) = (BoundedCounter::<Between<-1, 2>>::initial(), ReplicaId::new(0));
    assert_eq!(
        (counter.value(), counter.rights_to_add(id), counter.rights_to_subtract(id)),
        (0_i128, Some(2_u128), Some(1_u128))
    );
    assert_eq!((counter.holders().next(), counter.claimant(id)), (Some(id), None::<ReplicaId>));
    variants!(BoundedOp { Add(1_i64), Give(id, 1_i64), Claim(id), Recover(id) });
    variants!(UpdateError {
        NoSuchItem, NoRights { has: 0_u64, richest: Some(id) }, Claimed { by: id }, NotClaimed, NotAMember(id),
        NotStable { awaiting: Some(id) },
    });
    variants!(Invalid { NoRights });
}

/// A level that is raised, and shifted.
#[derive(Clone)]
struct Level(i64);

impl Factors for Level {
    type Op = Factor<i64, i64>;
    type First = i64;
    type Second = i64;
    type Transformed = i64;
    type Read = i64;
    const TAG: Tag = Tag::named("level");
    const MAX_BYTES: usize = 11;

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, op: Self::Op) -> Result<Factor<i64, i64>, UpdateError> {
        Ok(op)
    }
    fn transform(level: &mut i64, shift: &i64) {
        *level += shift;
    }
    fn apply_first(&mut self, level: i64, _: Context<'_>) {
        self.0 = self.0.max(level);
    }
    fn apply_second(&mut self, shift: &i64, _: Context<'_>) {
        self.0 += shift;
    }
    fn read(&self) -> i64 {
        self.0
    }
}

#[test]
fn a_semidirect_product_takes_factors_of_ones_own() -> Outcome {
    let (mut ada, mut ben) = (open::<Semidirect<Level>>(), open::<Semidirect<Level>>());
    let (raised, _shifted) = (ada.update(Factor::First(5))?, ben.update(Factor::Second(2))?);
    ben.admit(&raised)?.apply();
    assert_eq!((ben.state().value(), ben.state().get().0), (7, 7));
    variants!(NumberOp { Add(1_i64), Multiply(1_i64) });
    variants!(ResetOp { Add(1_i64), Reset });
    Ok(())
}

#[test]
fn changes_cursors_and_plain_reads() -> Outcome {
    let mut ada = open::<Watched<Note>>();
    let _message = ada.update(NoteOp::Title(TextOp::insert(0, "🌀")))?;
    assert!(ada.state().has_changes());
    let mut changes = ada.take_changes();
    let Changed { author, change, .. } = changes.next().expect("there was an update");
    assert_eq!((changes.is_complete(), author), (true, Some(ada.id())));
    assert_eq!(change, NoteChange::Title(TextChange::Inserted(0_usize, "🌀".into())));
    assert_eq!(serde_json::to_string(&ada.state().plain()).unwrap(), r#"{"title":"🌀"}"#);

    let (text, list) = (&ada.state().title, List::<u8>::initial());
    let offsets = [text.char_to_byte(1), text.byte_to_char(4), text.char_to_utf16(1), text.utf16_to_char(2)];
    assert_eq!(offsets, [4_usize, 1, 2, 1].map(Some));
    assert_eq!(text.cursor(1).map(|cursor: Cursor| text.locate(&cursor).position()), Some(1_usize));
    assert_eq!(list.cursor(0).map(|cursor| list.locate(&cursor)), Some(Place::At(0)));
    variants!(Place { Deleted(0), Near(0) });
    variants!(TextChange { Deleted(0_usize, 1_usize) });
    variants!(ListChange<u8> { Inserted(0_usize, 1), Deleted(0_usize, 1_usize) });
    variants!(SetChange<u8> { Added(1), Removed(1) });
    variants!(EntryChange<u8, u8> { Put(1, 2), Removed(1) });
    variants!(MapChange<u8, Replaced<u8>> { Added(1), Updated(1, Replaced { before: 0, after: 1 }), Removed(1) });
    Ok(())
}

#[expect(dead_code, reason = "only the library has a delivery to pass")]
fn overridable<T: causeproof::crdt::Observe + causeproof::crdt::Plain, S: serde::Serializer>(
    (state, effect): (&mut T, &T::Effect),
    delivery: causeproof::crdt::Delivery<'_>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    state.observe(effect, delivery, &mut |_: T::Change| {});
    state.serialize_plain(serializer)
}
