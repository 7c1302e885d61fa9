//! An id from under a key that has been removed names nothing in the key's later values.

use std::collections::HashSet;

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::replica::{Identity, Message, Replica};
use causeproof::types::*;
use fastrand::Rng;

use crate::mirror::json;
use crate::peers::{DOCUMENT, Peer, Roamer, sync};
use crate::positions::{compact, tell};
use crate::reference::Counts;
use crate::subjects::{Roomy, RoomyOp, Tight, TightOp, Trio, id};

type Member = Replica<Watched<Roomy>, Trio>;
type Ops<P> = Vec<<<P as Peer>::Data as Crdt>::Op>;

fn note(key: u8, text: &str) -> RoomyOp {
    RoomyOp::Notes(MapOp::Update(key, TextOp::insert(0, text)))
}

fn deep(op: MapOp<u8, ItemOp<TextOp>>) -> RoomyOp {
    RoomyOp::Deep(ItemOp::Update(Item::At(0), op))
}

/// Three members fill and remove two keys at random, with late messages, compaction and restarts. `fill` gives the
/// operations that make a new first element, and `first` prints its id, which must never have been seen before.
fn no_id_comes_twice<P: Peer>(
    opening: Ops<P>,
    fill: impl Fn(u8) -> Ops<P>,
    remove: impl Fn(u8) -> Ops<P>,
    first: impl Fn(&P::Data, u8) -> String,
) {
    let mut fills = 0;
    for seed in 0..12 {
        let (mut members, mut random) = ([0, 1, 2].map(P::start), Rng::with_seed(seed));
        let mut sent = vec![(0, [0; 3], members[0].write(opening.clone()).unwrap())];
        members[1..].iter_mut().for_each(|member| member.take(&sent[0].2));
        let mut ids = HashSet::new();
        for _ in 0..120 {
            let (at, key, roll) = (random.usize(..3), random.u8(..2), random.u8(..12));
            let member = &mut members[at];
            let ops = match roll {
                0..3 => fill(key),
                3 => [remove(key), fill(key)].concat(),
                4 => remove(key),
                5..7 => vec![],
                7 => {
                    member.tidy();
                    *member = P::reopen(&member.bytes());
                    continue;
                }
                _ => {
                    for (author, past, frame) in sent.iter().filter(|_| random.u8(..10) > 0) {
                        let held: Counts = member.counts();
                        if held[*author] == past[*author] && (0..3).all(|of| past[of] <= held[of]) {
                            member.take(frame);
                        }
                    }
                    continue;
                }
            };
            let past = member.counts();
            match member.write(ops) {
                Err(UpdateError::QuotaFull { .. }) => continue,
                frame => sent.push((at, past, frame.unwrap())),
            }
            if roll < 4 {
                let new = first(member.state(), key);
                assert!(ids.insert((key, new.clone())), "{new} comes twice under key {key}, with the seed {seed}");
                fills += 1;
            }
        }
    }
    assert!(fills > 100, "{fills}");
}

/// The element of a cursor, without its neighbours.
fn element(text: &Text) -> String {
    serde_json::to_value(text.cursor(0)).unwrap()["element"].to_string()
}

#[test]
fn no_character_takes_an_earlier_id_of_its_key() {
    let remove = |key| vec![RoomyOp::Notes(MapOp::Remove(key))];
    let first = |state: &Roomy, key| element(state.notes.get(&key).unwrap());
    no_id_comes_twice::<Member>(vec![], |key| vec![note(key, "x")], remove, first);
    no_id_comes_twice::<Roamer>(vec![], |key| vec![note(key, "x")], remove, first);
}

#[test]
fn no_item_or_character_in_it_takes_an_earlier_id_of_its_key() {
    let steps = || [ItemOp::Insert(0), ItemOp::Update(Item::At(0), TextOp::insert(0, "x"))];
    let fill = |key| steps().map(|op| deep(MapOp::Update(key, op))).into();
    let remove = |key| vec![deep(MapOp::Remove(key))];
    let opening = || vec![RoomyOp::Deep(ItemOp::Insert(0))];
    let first = |state: &Roomy, key| json(&state.deep.get(0).unwrap().get(&key).unwrap().id_at(0));
    no_id_comes_twice::<Member>(opening(), fill, remove, first);

    let mut ada = Member::start(0);
    let title = |ada: &Member| ada.state().deep.get(0).unwrap().get(&1).unwrap().get(0).unwrap().clone();
    ada.write([opening(), fill(1)].concat()).unwrap();
    let cursor = title(&ada).cursor(0).unwrap();
    ada.write([remove(1), fill(1)].concat()).unwrap();
    assert_eq!(title(&ada).locate(&cursor), Place::Near(0));
}

#[test]
fn no_item_of_a_fixed_map_takes_an_earlier_id_of_its_key() {
    no_id_comes_twice::<Replica<Watched<Tight>, Trio>>(
        vec![],
        |key| vec![TightOp::Deep(MapOp::Update(key, ItemOp::Insert(0)))],
        |key| vec![TightOp::Deep(MapOp::Remove(key))],
        |state, key| json(&state.deep.get(&key).unwrap().id_at(0)),
    );
}

#[test]
fn a_cursor_names_nothing_after_its_removal_has_been_compacted_and_saved() {
    let mut members = [0, 1, 2].map(Member::start);
    tell(&mut members, 0, vec![note(1, "old")]);
    let cursor = members[0].state().notes.get(&1).unwrap().cursor(1).unwrap();
    tell(&mut members, 1, [1, 2].map(|key| RoomyOp::Notes(MapOp::Remove(key))).into());
    compact(&mut members);
    members[0] = Member::reopen(&members[0].bytes());
    tell(&mut members, 0, vec![note(1, "new")]);
    assert!(members.iter().all(|member| member.state().notes.get(&1).unwrap().locate(&cursor) == Place::Near(1)));
}

#[test]
fn a_fixed_map_remembers_a_removal_whose_author_needs_its_room() {
    let mut members = [0, 1, 2].map(Replica::<Watched<Tight>, Trio>::start);
    let fill = |key| vec![TightOp::Deep(MapOp::Update(key, ItemOp::Insert(0)))];
    tell(&mut members, 1, fill(1));
    let held = members[1].state().deep.get(&1).unwrap().id_at(0).unwrap();
    tell(&mut members, 0, vec![TightOp::Deep(MapOp::Remove(1))]);
    compact(&mut members);
    // Each member has room for one key.
    tell(&mut members, 0, fill(2));
    members[1] = Peer::reopen(&members[1].bytes());
    tell(&mut members, 1, fill(1));
    assert!(members.iter().all(|member| member.state().deep.get(&1).unwrap().position(held).is_none()));
}

#[test]
fn a_cursor_from_a_refill_that_was_dropped_names_nothing_in_the_concurrent_one() {
    let mut members = [0, 1, 2].map(Member::start);
    let remove = || RoomyOp::Notes(MapOp::Remove(1));
    tell(&mut members, 2, vec![remove()]);
    let [ada, ben, _] = &mut members;
    // The two lists start at the same time.
    ben.write(vec![note(1, "xy")]).unwrap();
    let cursor = ben.state().notes.get(&1).unwrap().cursor(1).unwrap();
    ben.take(&ada.write(vec![remove(), note(1, "a")]).unwrap());
    ben.write(vec![note(1, "b")]).unwrap();
    assert_eq!(ben.state().notes.get(&1).unwrap().locate(&cursor), Place::Near(1));
}

/// A container of one's own, which tries a message on a copy.
#[derive(Clone)]
struct Shelf(ItemList<Counter>);

impl Crdt for Shelf {
    type Op = ItemOp<CounterOp>;
    type Effect = effects::ItemEffect<i64>;
    type View<'a> = usize;
    const TAG: Tag = Tag::named("shelf");

    fn initial() -> Self {
        Self(ItemList::initial())
    }
    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        self.0.prepare(op, context)
    }
    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.0.effect(effect, delivery);
    }
    fn eval(&self) -> usize {
        self.0.len()
    }
}

#[test]
fn a_container_of_ones_own_refuses_an_old_id_too() {
    let mut ada = Replica::<RemoveWinsMap<u8, Shelf>>::new(DOCUMENT, Identity::random());
    let insert = MapOp::Update(1, ItemOp::Insert(0));
    let _message = ada.update(insert).unwrap();
    let held = ada.state().get(&1).unwrap().0.id_at(0).unwrap();
    let refused = ada.update_all([MapOp::Remove(1), insert, MapOp::Update(1, ItemOp::Delete(held.into()))]);
    assert_eq!(refused.err(), Some(UpdateError::NoSuchItem));
}

#[test]
fn an_old_id_is_refused_also_in_the_message_that_refills_its_key() {
    let mut ada = Member::start(0);
    let insert = || deep(MapOp::Update(1, ItemOp::Insert(0)));
    ada.write(vec![RoomyOp::Deep(ItemOp::Insert(0)), insert()]).unwrap();
    let held = ada.state().deep.get(0).unwrap().get(&1).unwrap().id_at(0).unwrap();
    let delete = || deep(MapOp::Update(1, ItemOp::Delete(held.into())));
    // The longer message is tried on a copy.
    for insertions in [1, 70] {
        let ops = [vec![deep(MapOp::Remove(1))], vec![insert(); insertions], vec![delete()]].concat();
        assert_eq!(ada.write(ops), Err(UpdateError::NoSuchItem));
    }
    ada.write(vec![deep(MapOp::Remove(1)), insert()]).unwrap();
    assert_eq!(ada.write(vec![delete()]), Err(UpdateError::NoSuchItem));
}

#[test]
fn a_list_starts_at_time_1_unless_its_key_may_have_been_removed() {
    let mut ada = Member::start(0);
    let mut time = |key| {
        ada.write(vec![RoomyOp::Notes(MapOp::Remove(5)), note(key, "x")]).unwrap();
        element(ada.state().notes.get(&key).unwrap())
    };
    assert_eq!(time(6), r#"{"replica":0,"time":1}"#);
    assert_eq!(time(5), format!(r#"{{"replica":0,"time":{}}}"#, (2 << 24) + 1));
}

#[test]
fn a_node_in_format_1_refills_a_key_as_earlier_releases_do() {
    let mut ada = Roamer::found(DOCUMENT, Identity::assume_unused(id(0)), &[0, 1, 2].map(id));
    let mut ben = Roamer::start(1);
    ada.write(vec![note(1, "old"), RoomyOp::Notes(MapOp::Remove(1)), note(1, "new")]).unwrap();
    sync(&mut ada, &mut ben);
    assert_eq!(element(ben.state().notes.get(&1).unwrap()), r#"{"replica":0,"time":1}"#);
}

/// The release `c8bc013` wrote these: the removal of key 1, an item under that key, and the item's id in its register.
#[test]
fn an_id_that_a_release_stored_under_a_refilled_key_still_names_its_item() {
    type Links = Replica<RemoveWinsMap<u8, ItemList<LwwRegister<ItemId>>>>;
    const MESSAGES: [&str; 3] =
        ["5f0000010014424520", "500100010101000001000017f90087", "5001000201010101000101000fdd04cf"];
    const SNAPSHOT: &str = "0101782de3f2886e3d9cac08811fe14bacca000000000000000000000000000000000100030101010001000208\
        02010100010100010000020001010001000001010001004ea46299";
    let bytes = |hex: &str| {
        Vec::from_iter((0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()))
    };

    let mut replayed = Links::new(DOCUMENT, Identity::random());
    for frame in MESSAGES {
        replayed.admit(&Message::decode(&bytes(frame), DOCUMENT).unwrap()).unwrap().apply();
    }
    for mut links in [replayed, Links::from_snapshot(&bytes(SNAPSHOT), DOCUMENT, Identity::random()).unwrap()] {
        let list = links.state().get(&1).unwrap();
        let stored = *list.get(0).unwrap().get().unwrap();
        assert_eq!(list.id_at(0), Some(stored));
        let _message = links.update_all([MapOp::Remove(1), MapOp::Update(1, ItemOp::Insert(0))]).unwrap();
        assert_eq!(links.state().get(&1).unwrap().position(stored), None);
    }
}
