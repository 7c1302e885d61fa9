//! A retired member's updates, made again under a new id.

use causeproof::clock::{DocumentId, Tag};
use causeproof::compose;
use causeproof::crdt::{Context, Crdt, Delivery, PartVisitor, Plain, StateOrEffect, UpdateError};
use causeproof::node::{Node, NodeError, Redone};
use causeproof::types::*;
use causeproof::wire::{DecodeError, Portable};
use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Pin {
    Steps { all: Vec<ItemId> },
    Caret(Option<Cursor>),
}
causeproof::value!(Pin = "pin");

compose! {
    struct Order {
        title: Text as Title,
        codes: List<u32> as Codes,
        steps: ItemList<Text> as Steps,
        spares: ItemList<Text> as Spares,
        notes: RemoveWinsMap<u8, Text> as Notes,
        hours: Map<ItemId, NestedCounter> as Hours,
        pin: LwwRegister<Pin> as Pin,
        total: Counter as Total,
    }
    enum OrderOp;
    enum OrderEffect;
}

use OrderOp::{Codes, Hours, Notes, Spares, Steps, Title, Total};

fn name(item: impl Into<Item>, text: &str) -> OrderOp {
    Steps(ItemOp::Update(item.into(), TextOp::insert(0, text)))
}

fn add_step(node: &mut Node<Order>, at: usize, text: &str) -> ItemId {
    node.update_all([Steps(ItemOp::Insert(at)), name(at, text)]).unwrap();
    node.state().steps.id_at(at).unwrap()
}

fn steps(node: &Node<Order>) -> Vec<String> {
    node.state().steps.values().map(Text::to_string).collect()
}

fn pin(node: &mut Node<Order>, pin: Pin) {
    node.update(OrderOp::Pin(RegisterOp::Write(pin))).unwrap();
}

fn causes<Op>(redone: &Redone<Op>) -> Vec<NodeError> {
    redone.left_out.iter().map(|update| update.cause).collect()
}

/// Retires member 1, forgets all that can be forgotten, and starts member 2.
fn successor<T: Portable>(depot: &mut Node<T>) -> Node<T> {
    depot.retire(id(1)).unwrap();
    depot.compact();
    join(depot, 2).0
}

#[test]
fn an_item_that_was_inserted_and_then_edited_by_id_is_made_again() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    let wash = add_step(&mut depot, 0, "wash");
    sync(&mut depot, &mut tablet);
    tablet.update(Steps(ItemOp::Insert(1))).unwrap();
    let dry = tablet.state().steps.id_at(1).unwrap();
    tablet.update(name(dry, "dry")).unwrap();
    tablet.update(name(0, "pre")).unwrap();
    add_step(&mut depot, 0, "open");

    let mut new = successor(&mut depot);
    sync(&mut tablet, &mut depot);
    reload(&mut tablet);
    let redone = new.redo(&tablet).unwrap();
    assert_eq!((redone.made, causes(&redone)), (3, vec![]));
    for frame in redone.frames {
        assert_eq!(depot.receive(&frame).unwrap().applied, 1);
    }
    assert_eq!(steps(&depot), ["open", "prewash", "dry"]);
    assert_eq!(depot.state().steps.position(wash), Some(1));
    assert!(depot.members().eq([id(0), id(2)]));
}

#[test]
fn ids_and_cursors_in_keys_and_values_become_the_new_ones() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    let wash = add_step(&mut depot, 0, "wash");
    sync(&mut depot, &mut tablet);
    let dry = add_step(&mut tablet, 1, "dry");
    tablet.update(Hours(MapOp::Update(dry, CounterOp::Add(3)))).unwrap();
    pin(&mut tablet, Pin::Steps { all: vec![wash, dry] });
    let earlier = restarted(&tablet.save().unwrap());
    tablet.update(Title(TextOp::insert(0, "gear"))).unwrap();
    tablet.update(Steps(ItemOp::Update(dry.into(), TextOp::delete(0, 3)))).unwrap();
    let caret = tablet.state().title.cursor(3);
    pin(&mut tablet, Pin::Caret(caret));
    depot.update(Title(TextOp::insert(0, " door"))).unwrap();

    let mut new = successor(&mut depot);
    let mut other = join(&mut depot, 3).0;
    assert_eq!(causes(&other.redo(&earlier).unwrap()), []);
    let dry = other.state().steps.id_at(1).unwrap();
    assert_eq!(other.state().pin.get(), Some(&Pin::Steps { all: vec![wash, dry] }));
    assert!(other.state().hours.iter().map(|(step, hours)| (*step, hours.value())).eq([(dry, 3)]));

    assert_eq!(causes(&new.redo(&tablet).unwrap()), []);
    let Some(Pin::Caret(Some(caret))) = new.state().pin.get() else { panic!("the caret is pinned") };
    assert_eq!((new.state().title.to_string(), new.state().title.locate(caret)), ("gear door".into(), Place::At(3)));
}

#[test]
fn a_stored_id_that_two_lists_have_is_never_guessed() {
    for is_synced in [false, true] {
        let [mut depot, mut tablet] = founders::<Order, 2>();
        let step = add_step(&mut tablet, 0, "wash");
        let caret = tablet.state().steps.get(step).unwrap().cursor(0);
        if is_synced {
            sync(&mut depot, &mut tablet);
        }
        tablet.update_all([Spares(ItemOp::Insert(0)), Title(TextOp::insert(0, "gear"))]).unwrap();
        assert_eq!(tablet.state().spares.id_at(0), Some(step));
        pin(&mut tablet, Pin::Steps { all: vec![step] });
        pin(&mut tablet, Pin::Caret(caret));
        tablet.update(name(step, "pre")).unwrap();
        depot.update_all([Spares(ItemOp::Insert(0)), Title(TextOp::insert(0, "door"))]).unwrap();

        let mut new = successor(&mut depot);
        assert_eq!(causes(&new.redo(&tablet).unwrap()), [NodeError::Untraceable; 2]);
        assert_eq!((steps(&new), new.state().pin.get()), (vec!["prewash".into()], None));
    }
}

#[test]
fn an_update_that_cannot_be_made_is_listed_whole_and_lends_its_ids_to_nothing() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    let wash = add_step(&mut depot, 0, "wash");
    sync(&mut depot, &mut tablet);
    let refused = [Steps(ItemOp::Insert(1)), Total(CounterOp::Add(1)), name(wash, "pre")];
    tablet.update_all(&refused).unwrap();
    let orphan = tablet.state().steps.id_at(1).unwrap();
    add_step(&mut tablet, 2, "dry");
    tablet.update(name(orphan, "lost")).unwrap();
    tablet.update(Steps(ItemOp::Delete(wash.into()))).unwrap();
    depot.update(Steps(ItemOp::Delete(wash.into()))).unwrap();

    let mut new = successor(&mut depot);
    let before = new.save();
    let foreseen = new.rehearse_redo(&tablet).unwrap();
    assert_eq!(new.save(), before);
    let redone = new.redo(&tablet).unwrap();
    assert_eq!((redone.made, causes(&redone)), (2, vec![UpdateError::NoSuchItem.into(); 2]));
    assert_eq!((redone.left_out[0].id, &redone.left_out[0].ops[..]), (message(1, 1), &refused[..]));
    assert_eq!(redone.left_out, foreseen);
    assert_eq!((steps(&new), new.state().total.value()), (vec!["dry".into()], 0));
}

#[test]
fn a_deletion_spares_what_others_inserted_into_its_range() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    depot.update(Title(TextOp::insert(0, "abcdef"))).unwrap();
    sync(&mut depot, &mut tablet);
    tablet.update(Title(TextOp::delete(1, 4))).unwrap();
    depot.update_all([TextOp::insert(3, "XY"), TextOp::delete(1, 1), TextOp::insert(0, ">")].map(Title)).unwrap();
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&tablet).unwrap().made, 1);
    assert_eq!(&new.state().title, ">aXYf");
}

/// An operation that is valid on `state`. Each inserted element differs from all others.
#[test]
fn a_deletion_of_what_another_retired_member_may_insert_again_is_listed() {
    let [mut depot, mut ada, mut ben] = founders::<Order, 3>();
    ada.update(Title(TextOp::insert(0, "void"))).unwrap();
    let step = add_step(&mut ada, 0, "wash");
    sync(&mut ada, &mut ben);
    for op in [Title(TextOp::delete(0, 4)), Steps(ItemOp::Delete(step.into())), Total(CounterOp::Add(1))] {
        ben.update(op).unwrap();
    }
    depot.retire(ada.id()).and(depot.retire(ben.id())).unwrap();

    assert_eq!(depot.redo(&ada).unwrap().made, 2);
    let redone = depot.redo(&ben).unwrap();
    assert_eq!((redone.made, causes(&redone)), (1, vec![UpdateError::NoSuchItem.into(); 2]));
}

#[test]
fn a_list_that_has_used_an_id_again_is_edited_by_its_latest_meaning() {
    for is_raised in [false, true] {
        let [mut depot, mut tablet] = founders_in::<Order, 2>(is_raised);
        let note = |op| Notes(MapOp::Update(1, op));
        for op in [note(TextOp::insert(0, "ab")), note(TextOp::insert(2, "c")), Notes(MapOp::Remove(1))] {
            tablet.update(op).unwrap();
        }
        tablet.update(note(TextOp::insert(0, "hello"))).and(tablet.update(note(TextOp::delete(4, 1)))).unwrap();

        let mut again = successor(&mut depot);
        assert_eq!(again.redo(&tablet).unwrap().left_out, []);
        assert_eq!(again.state().notes.get(&1).unwrap(), "hell");
    }
}

fn random_op(state: &Order, dice: &mut Dice, serial: &mut u32) -> OrderOp {
    let mut edit = |text: Option<&Text>, dice: &mut Dice| {
        let len = text.map_or(0, Text::len);
        let at = dice.below(len + 1);
        if dice.percent(30) {
            return TextOp::delete(at, dice.below((len - at).min(5) + 1));
        }
        let fresh = (0..dice.below(4)).map(|_| {
            *serial += 1;
            char::from_u32(0x100 + *serial).unwrap()
        });
        TextOp::insert(at, &fresh.collect::<String>())
    };
    let (items, key, codes) = (state.steps.len(), dice.below(2) as u8, state.codes.len());
    let at = dice.below(items.max(1));
    let item = state.steps.id_at(at).filter(|_| dice.percent(50)).map_or(Item::At(at), Item::Id);
    match dice.below(16) {
        0..=3 => Title(edit(Some(&state.title), dice)),
        4 | 5 => Notes(MapOp::Update(key, edit(state.notes.get(&key), dice))),
        6 if dice.percent(30) => Notes(MapOp::Remove(key)),
        7 if codes > 1 => Codes(ListOp::Delete(dice.below(codes - 1), 2)),
        7 | 8 => Codes(ListOp::InsertAll(dice.below(codes + 1), vec![dice.below(1000) as u32, 7])),
        9 => Codes(ListOp::Insert(dice.below(codes + 1), dice.below(1000) as u32)),
        10 | 11 if items > 0 => Steps(ItemOp::Update(item, edit(state.steps.get(at), dice))),
        12 | 13 if items > 0 => Steps(ItemOp::Move(item, dice.below(items))),
        14 if items > 0 => Steps(ItemOp::Delete(item)),
        _ => Steps(ItemOp::Insert(dice.below(items + 1))),
    }
}

fn work(node: &mut Node<Order>, updates: usize, dice: &mut Dice, serial: &mut u32) {
    for _ in 0..updates {
        let ops = [(); 2].map(|()| random_op(node.state(), dice, serial));
        if dice.percent(60) || node.update_all(&ops).is_err() {
            node.update(ops[0].clone()).unwrap();
        }
    }
}

#[test]
fn without_concurrent_updates_the_successor_reads_what_the_retired_member_did() {
    for seed in 0..25 {
        let (dice, serial) = (&mut Dice(seed), &mut 0);
        let [mut depot, mut tablet] = founders_in::<Order, 2>(seed % 2 == 0);
        work(&mut depot, 15, dice, serial);
        work(&mut tablet, 15, dice, serial);
        sync(&mut depot, &mut tablet);
        work(&mut tablet, 40, dice, serial);
        let mut new = successor(&mut depot);
        let redone = new.redo(&tablet).unwrap();
        assert_eq!((redone.made, causes(&redone)), (40, vec![]), "seed {seed}");
        let read = |node: &Node<Order>| serde_json::to_string(&node.state().plain()).unwrap();
        assert_eq!(read(&new), read(&tablet), "seed {seed}");
    }
}

#[test]
fn with_concurrent_updates_a_text_has_what_a_merge_would_and_in_the_order_of_both() {
    for seed in 0..20 {
        let (dice, serial) = (&mut Dice(seed), &mut 0);
        let [mut depot, mut tablet] = founders::<Order, 2>();
        work(&mut depot, 30, dice, serial);
        sync(&mut depot, &mut tablet);
        work(&mut tablet, 20, dice, serial);
        // The tablet hears of some updates, and its own never arrive.
        for _ in 0..15 {
            let op = random_op(depot.state(), dice, serial);
            tablet.receive(&depot.update(op).unwrap()).unwrap();
        }
        work(&mut tablet, 20, dice, serial);
        work(&mut depot, 20, dice, serial);
        let [mut merged, mut twin] = [&depot, &tablet].map(|node| restarted::<Order, _>(&node.save().unwrap()));
        sync::<_, causeproof::clock::Open>(&mut merged, &mut twin);

        let mut new = successor(&mut depot);
        let redone = new.redo(&tablet).unwrap();
        let title = |node: &Node<Order>| node.state().title.chars().collect::<Vec<_>>();
        let (mut got, mut wanted) = (title(&new), title(&merged));
        for side in [title(&depot), title(&tablet)] {
            let kept = got.iter().filter(|one| side.contains(one));
            assert!(kept.eq(side.iter().filter(|one| got.contains(one))), "seed {seed}");
        }
        assert!(causes(&redone).iter().all(|cause| *cause == UpdateError::NoSuchItem.into()), "seed {seed}");
        if !redone.left_out.iter().flat_map(|update| &update.ops).any(|op| matches!(op, Title(_))) {
            got.sort_unstable();
            wanted.sort_unstable();
            assert_eq!(got, wanted, "seed {seed}");
        }
    }
}

#[test]
fn an_insertion_finds_its_place_behind_a_long_stretch_that_is_gone() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    for at in 0..400 {
        depot.update(Title(TextOp::insert(at / 2, "."))).unwrap();
    }
    sync(&mut depot, &mut tablet);
    tablet.update(Title(TextOp::insert(398, "!"))).unwrap();
    depot.update(Title(TextOp::delete(3, 396))).unwrap();
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&tablet).unwrap().made, 1);
    assert_eq!(&new.state().title, "...!.");
}

#[test]
fn a_backup_brings_only_what_its_original_never_synced() {
    for (synced, made) in [(0, 3), (2, 1), (3, 0), (4, 0)] {
        let [mut depot, mut tablet] = founders::<Counter, 2>();
        let mut frames = [1, 10, 100].map(|amount| add(&mut tablet, amount)).to_vec();
        let backup = restarted(&tablet.save().unwrap());
        frames.push(add(&mut tablet, 1000));
        for frame in &frames[..synced] {
            depot.receive(frame).unwrap();
        }
        let mut new = successor(&mut depot);
        assert_eq!(new.redo(&backup).unwrap().made, made);
        assert_eq!(new.read(), if synced == 4 { 1111 } else { 111 });
    }
}

#[test]
fn no_member_makes_an_update_a_second_time() {
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    add(&mut tablet, 1);
    let older = restarted(&tablet.save().unwrap());
    add(&mut tablet, 10);
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&older).unwrap().made, 1);
    let redone = new.redo(&tablet).unwrap();
    assert_eq!((redone.made, redone.handled_before), (1, 1));

    settle(&mut [&mut depot, &mut new]);
    depot.compact();
    reload(&mut new);
    for node in [&mut join(&mut depot, 3).0, &mut new, &mut depot] {
        for (old, updates) in [(&older, 1), (&tablet, 2)] {
            let redone = node.redo(old).unwrap();
            assert_eq!((redone.made, redone.handled_before, redone.frames.len(), node.read()), (0, updates, 0, 11));
        }
    }
}

/// A release that missed an earlier one's mark would make the updates a second time.
#[test]
fn the_mark_of_updates_that_were_made_again_is_frozen() {
    const SAVE: &str = "0501600c2cb7c75a8ae8ac08811fe14bacca0000000000000000000000000000000702000202040ed11c310f0717\
        bf11040001010002010002010200020204828080f0acfabbfb0801020002020101828080f0acfabbfb0801020202e6ffd385dac6658701\
        0a70010001000276362613000000000000000004137f0100020200828080f0acfabbfb08160125aa1471020002020101828080f0acfabb\
        fb082861489d0b51020002020206b1072a6c0b51020002020308e120f0d302000000020303010006040301000800ddad682c";
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    add(&mut tablet, 3);
    add(&mut tablet, 4);
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&tablet).unwrap().made, 2);
    assert_eq!(String::from_iter(new.save().unwrap().iter().map(|byte| format!("{byte:02x}"))), SAVE);

    let save = Vec::from_iter((0..SAVE.len()).step_by(2).map(|at| u8::from_str_radix(&SAVE[at..at + 2], 16).unwrap()));
    let mut later: Node<Counter> = restarted(&save);
    let again = later.redo(&tablet).unwrap();
    assert_eq!((again.made, again.handled_before, later.read()), (0, 2, 7));
}

#[test]
fn a_successor_that_is_retired_in_turn_passes_its_mark_on() {
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    add(&mut tablet, 1);
    let mut second = successor(&mut depot);
    add(&mut second, 10);
    assert_eq!(second.redo(&tablet).unwrap().made, 1);
    depot.retire(id(2)).unwrap();
    let [mut third, mut rival] = [3, 4].map(|number| join(&mut depot, number).0);

    assert_eq!(third.redo(&second).unwrap().made, 2);
    assert_eq!((third.redo(&tablet).unwrap().made, third.read()), (0, 11));

    assert_eq!(rival.redo(&tablet).unwrap().made, 1);
    assert_eq!((causes(&rival.redo(&second).unwrap()), rival.read()), (vec![NodeError::MaybeRedone], 11));
}

#[test]
fn updates_whose_places_cannot_be_traced_are_listed() {
    let [mut depot, mut tablet] = founders::<Order, 2>();
    tablet.update(Title(TextOp::insert(0, "gear"))).unwrap();
    let older = restarted(&tablet.save().unwrap());
    tablet.update(Title(TextOp::delete(0, 1))).unwrap();
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&older).unwrap().made, 1);
    assert_eq!(causes(&new.redo(&tablet).unwrap()), [NodeError::Untraceable]);
    tablet.trim_log(0);
    assert_eq!(causes(&depot.redo(&tablet).unwrap()), [NodeError::Untraceable; 2]);
}

#[test]
fn nothing_is_made_again_while_an_update_may_yet_count() {
    let [mut depot, mut tablet, mut van] = founders::<Counter, 3>();
    van.receive(&add(&mut tablet, 1)).unwrap();
    add(&mut tablet, 10);
    assert_eq!(depot.redo(&tablet), Err(NodeError::NotRetired(id(1))));
    depot.retire(id(1)).unwrap();
    assert_eq!(depot.redo(&tablet), Err(NodeError::NotRetired(id(1))));

    settle(&mut [&mut depot, &mut van]);
    assert_eq!((depot.redo(&tablet).unwrap().made, depot.read()), (1, 11));
}

#[test]
fn a_node_that_lacks_what_the_updates_rest_on_is_told_to_sync() {
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    add(&mut tablet, 10);
    let frames = [depot.retire(id(1)).unwrap(), depot.welcome(id(2)).unwrap()];
    let mut new = Node::from_snapshot(&depot.snapshot().unwrap(), DOCUMENT, identity(2)).unwrap();
    for frame in frames.into_iter().chain([add(&mut depot, 1)]) {
        tablet.receive(&frame).unwrap();
    }
    assert_eq!(new.redo(&tablet), Err(NodeError::Behind(message(0, 3))));
    sync(&mut new, &mut depot);
    assert_eq!((new.redo(&tablet).unwrap().made, new.read()), (1, 11));
}

#[test]
fn a_copy_that_has_written_or_a_node_of_another_document_is_refused() {
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    let mut twin = restarted(&tablet.save().unwrap());
    depot.receive(&add(&mut tablet, 1)).unwrap();
    add(&mut twin, 2);
    add(&mut twin, 3);
    let mut new = successor(&mut depot);
    let before = new.save();
    assert_eq!(new.redo(&twin), Err(NodeError::Fork(message(1, 1))));
    let [_, stranger, _] = founders::<Counter, 3>();
    assert_eq!(new.redo(&stranger), Err(NodeError::OtherFounders(id(1))));
    let other = DocumentId::new(8);
    let stranger = Node::found(other, identity(1), &[id(0)]);
    assert_eq!(new.redo(&stranger), Err(DecodeError::OtherDocument(other).into()));

    let [_, mut loner] = founders::<Counter, 2>();
    loner.retire(id(0)).unwrap();
    add(&mut loner, 5);
    let [mut depot, _] = founders::<Counter, 2>();
    assert_eq!(successor(&mut depot).redo(&loner), Err(NodeError::Schism(id(1))));
    assert_eq!(new.save(), before);
}

#[test]
fn a_newcomer_whose_join_was_shut_out_has_its_updates_made_again() {
    let [mut depot, mut tablet] = founders::<Counter, 2>();
    let mut phone = join(&mut tablet, 5).0;
    add(&mut phone, 7);
    let mut new = successor(&mut depot);
    assert_eq!(new.redo(&phone), Err(NodeError::NotRetired(id(5))));
    sync(&mut phone, &mut depot);
    assert_eq!((new.redo(&phone).unwrap().made, new.read()), (1, 7));
}

/// A container that was written before `Crdt::redo` was.
#[derive(Clone, Serialize, Deserialize)]
struct Boxed(Text);

impl Crdt for Boxed {
    type Op = TextOp;
    type Effect = effects::TextEffect;
    type View<'a> = String;
    const TAG: Tag = Tag::named("boxed");

    fn initial() -> Self {
        Self(Text::initial())
    }

    fn prepare(&self, op: TextOp, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        self.0.prepare(op, context)
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.0.effect(effect, delivery);
    }

    fn eval(&self) -> String {
        self.0.to_string()
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(state) => visitor.part(&mut state.0),
            StateOrEffect::Effect(effect) => visitor.part_effect::<Text>(effect),
        }
    }
}

#[test]
fn a_container_that_does_not_pass_redo_on_never_repeats_a_position() {
    let [mut depot, mut tablet] = founders::<Boxed, 2>();
    tablet.update(TextOp::insert(0, "gear")).unwrap();
    depot.retire(id(1)).unwrap();
    let cause = UpdateError::Other("a container does not pass `Crdt::redo` on to its parts");
    assert_eq!(causes(&depot.redo(&tablet).unwrap()), [cause.into()]);
}
