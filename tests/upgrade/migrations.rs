//! A data type gives way to another.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::node::{Node, NodeError, Standing};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Message, Refusal, Replica};
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, Fixed, MapOp, OrSet, SetOp, Text, TextOp, Watched};
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, Finish, New, Old};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationChange, Stage};

use crate::v3::{BooksOp, Shop, new_sale, old_sale, turnover};
use crate::*;

const OTHER_STAGE: NodeError = NodeError::Update(UpdateError::OtherStage);

/// Lets each of two nodes learn that the other has all that either has.
fn settle(a: &mut Node<Shop>, b: &mut Node<Shop>) {
    for _ in 0..2 {
        a.acknowledge().and(b.acknowledge()).unwrap();
        assert_eq!(sync(a, b), []);
    }
}

#[test]
fn updates_that_were_concurrent_with_the_beginning_are_carried_over() {
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<Shop>(id, 2));
    assert_eq!([ada.update(Finish), ada.update(new_sale(1))], [Err(OTHER_STAGE), Err(OTHER_STAGE)]);
    ada.update_all([old_sale(1), Begin]).unwrap();
    assert_eq!([ada.update(old_sale(1)), ada.update(Finish)], [Err(OTHER_STAGE), Err(awaiting(1))]);
    ben.update(Old(v2::ShopOp::Returns(Add(10)))).unwrap();
    ben.update(Old(v2::stock(1, 7))).unwrap();
    settle(&mut ada, &mut ben);

    ada.update_all([Finish, new_sale(100)]).unwrap();
    assert_eq!([ada.update(old_sale(1)), ada.update(Begin)], [Err(OTHER_STAGE), Err(OTHER_STAGE)]);
    settle(&mut ada, &mut ben);
    assert_eq!((ben.read(), turnover(ben.state())), (ada.read(), Some(111)));

    // What the migration has made can be removed like anything else.
    assert_eq!(ada.state().migrated().unwrap().stock.get(&1).unwrap().value(), 7);
    ada.receive(&ben.update(New(BooksOp::Stock(MapOp::Remove(1)))).unwrap()).unwrap();
    assert!(ada.state().migrated().unwrap().stock.is_empty());
}

#[test]
fn two_members_may_both_begin_and_both_finish_and_it_counts_once() {
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<Shop>(id, 2));
    ada.update_all([old_sale(1), Begin]).and(ben.update_all([old_sale(2), Begin])).unwrap();
    settle(&mut ada, &mut ben);
    for node in [&mut ada, &mut ben] {
        node.update(Finish).and(node.update(new_sale(10))).unwrap();
    }
    settle(&mut ada, &mut ben);
    assert_eq!([turnover(ada.state()), turnover(ben.state())], [Some(23); 2]);
}

#[test]
fn a_member_that_has_not_upgraded_holds_it_up_until_it_is_retired_and_gets_its_updates_back() {
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<Shop>(id, 3));
    let mut cy = founder::<v2::Shop>(2, 3);
    ada.receive(&cy.update(v2::ShopOp::Sold(Add(1))).unwrap()).unwrap();
    let begun = ada.update(Begin).unwrap();
    assert_eq!(cy.receive(&begun), Err(DecodeError::NewerVersion { found: 3, known: 2 }.into()));
    let late = [v2::offer(199), v2::label(1, 4), v2::ShopOp::Sold(Add(10))];
    late.iter().for_each(|op| drop(cy.update(op.clone()).unwrap()));
    settle(&mut ada, &mut ben);
    assert_eq!(ada.update(Finish), Err(awaiting(2)));

    ada.retire(cy.id()).unwrap();
    settle(&mut ada, &mut ben);
    ada.update(Finish).unwrap();
    assert_eq!(turnover(ada.state()), Some(1));

    // It learns this without understanding the migration, and keeps the updates across its upgrade.
    sync(&mut cy, &mut ada);
    assert_eq!((cy.standing(), cy.handed_back().unwrap().concat()), (Standing::Retired, late.to_vec()));
    assert_eq!(resumed::<Shop>(&cy.save().unwrap()).unwrap().handed_back().unwrap().concat(), late.map(Old));
}

#[test]
fn a_newcomer_that_was_welcomed_meanwhile_is_waited_for() {
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<Shop>(id, 2));
    ada.update(Begin).and(ben.welcome(ReplicaId::new(2))).unwrap();
    let mut cy = Node::<Shop>::from_snapshot(&ben.snapshot().unwrap(), DOCUMENT, identity(2)).unwrap();
    cy.update(old_sale(5)).unwrap();
    settle(&mut ada, &mut ben);
    assert_eq!(ada.update(Finish), Err(awaiting(2)));
    settle(&mut ada, &mut cy);
    ada.update(Finish).unwrap();
    assert_eq!(turnover(ada.state()), Some(5));
}

#[test]
fn a_conversion_that_fails_changes_nothing() {
    let mut ada = founder::<Shop>(0, 1);
    ada.update_all([old_sale(i64::MAX), old_sale(1), Begin]).unwrap();
    assert_eq!(ada.update(Finish), Err(UpdateError::Overflow.into()));
    assert!(matches!(ada.state().stage(), Stage::Frozen(shop) if shop.sold.value() == 1 << 63));
}

#[test]
fn a_bare_replica_that_has_more_than_the_finisher_refuses_and_keeps_it() {
    let [mut ada, mut ben, mut cy] = [0, 1, 2].map(replica::<Shop>);
    let begun = write(&mut ada, Begin);
    write(&mut ben, old_sale(7));
    hear(&mut ben, &begun).and(hear(&mut cy, &begun)).unwrap();
    assert_eq!(ada.update(Finish).unwrap_err(), UpdateError::NotStable { awaiting: None });
    let finished = write(&mut ada, AssumeAllHeardAndFinish);
    hear(&mut cy, &finished).unwrap();
    assert_eq!(turnover(cy.state()), Some(0));
    let finished = Message::decode(&finished, DOCUMENT).unwrap();
    assert_eq!(ben.admit(&finished).unwrap_err(), Refusal::Invalid(Invalid::Migration));
    assert!(matches!(ben.state().stage(), Stage::Frozen(shop) if shop.sold.value() == 7));
}

group!(Pair { Ada, Ben });

compose! {
    struct Seats { taken: OrSet<u8, Fixed<Pair, 2>> as Taken }
    enum SeatsOp;
    enum SeatsEffect;
}

impl MigrateFrom<Counter> for Seats {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        (0..old.value() as u8).try_for_each(|seat| new.update(SeatsOp::Taken(SetOp::Add(seat))))
    }
}

#[test]
fn a_fixed_type_is_filled_from_the_quota_of_each_member_in_turn() {
    type Hall = Replica<Migrated<Counter, Seats, 2>, Pair>;
    let mut ada = Hall::new(DOCUMENT, Identity::first_start(Ada));
    let mut ben = Hall::new(DOCUMENT, Identity::first_start(Ben));
    let begun = ada.update_all([Old(Add(4)), Begin]).unwrap();
    assert_eq!(ada.update(Finish).unwrap_err(), UpdateError::NotStable { awaiting: Some(ben.id()) });
    ben.admit(&begun).unwrap().apply();
    ada.admit(&ben.skip().unwrap()).unwrap().apply();
    ben.admit(&ada.update(Finish).unwrap()).unwrap().apply();
    let ben = Hall::resume(&ben.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!(Vec::from_iter(ben.state().migrated().unwrap().taken.iter().copied()), [0, 1, 2, 3]);
}

compose! {
    struct Note { body: Text as Body }
    enum NoteOp;
    enum NoteEffect;
    enum NoteChange;
}

impl MigrateFrom<Counter> for Note {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(NoteOp::Body(TextOp::insert(0, &format!("{} sold", old.value()))))
    }
}

#[test]
fn migrated_text_can_be_edited_and_a_watcher_is_told_of_each_stage() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Watched<Migrated<Counter, Note, 2>>>);
    for op in [Old(Add(12)), Begin, AssumeAllHeardAndFinish] {
        hear(&mut ben, &write(&mut ada, op)).unwrap();
    }
    let edits = [
        write(&mut ada, New(NoteOp::Body(TextOp::insert(2, " were")))),
        write(&mut ben, New(NoteOp::Body(TextOp::insert(7, " today")))),
    ];
    hear(&mut ben, &edits[0]).and(hear(&mut ada, &edits[1])).unwrap();
    let copy = Replica::<Watched<Migrated<Counter, Note, 2>>>::resume(&ada.save().unwrap(), DOCUMENT, Latest::vouch());
    assert_eq!(copy.unwrap().state().migrated().unwrap().body.to_string(), "12 were sold today");
    assert_eq!(ben.state().migrated().unwrap().body.to_string(), "12 were sold today");

    let kinds = ben.take_changes().map(|change| match change.change {
        MigrationChange::Old(_) => "old",
        MigrationChange::Entered(Stage::Frozen(())) => "frozen",
        MigrationChange::Entered(_) => "entered",
        MigrationChange::New(_) => "new",
    });
    assert_eq!(Vec::from_iter(kinds), ["old", "frozen", "entered", "new", "new", "new"]);
}

/// The bytes that a node allocates to take some messages of two operations each.
fn cost_of_late_messages<T: Portable>(count: u32, begin: T::Op, op: impl Fn(u32) -> T::Op) -> u64 {
    let [mut server, mut phone] = [0, 1].map(|id| founder::<T>(id, 2));
    server.update(begin).unwrap();
    let frames = Vec::from_iter((0..count).map(|at| phone.update_all([op(2 * at), op(2 * at + 1)]).unwrap()));
    let take_all = || {
        for frame in &frames {
            assert_eq!(server.receive(frame).unwrap().applied, 1);
        }
    };
    allocation_counter::measure(take_all).bytes_total
}

impl MigrateFrom<OrSet<u32>> for Note {
    fn migrate(_: &OrSet<u32>, _: &mut Draft<Self>) -> Result<(), UpdateError> {
        Ok(())
    }
}

compose! {
    struct Depot { parts: Migrated<OrSet<u32>, Note, 2> as Parts, visits: Counter as Visits }
    enum DepotOp;
    enum DepotEffect;
}

#[test]
fn a_frozen_state_is_not_copied_for_a_late_message_to_it_or_to_another_field() {
    let to_it: fn(u32) -> DepotOp = |at| DepotOp::Parts(Old(SetOp::Add(at)));
    let to_both = |at| if at % 4 < 2 { DepotOp::Parts(Old(SetOp::Add(at))) } else { DepotOp::Visits(Add(1)) };
    for op in [to_it, to_both] {
        let [few, many] = [100, 400].map(|count| cost_of_late_messages::<Depot>(count, DepotOp::Parts(Begin), op));
        assert!(many < 6 * few, "{few} bytes for 100 messages, and {many} for 400");
    }
}

#[test]
fn a_frozen_state_refuses_several_old_operations_as_it_does_one() {
    let mut ada = founder::<Shop>(0, 2);
    ada.update(Begin).unwrap();
    assert_eq!(ada.update_all([old_sale(1), old_sale(2)]), Err(OTHER_STAGE));
    assert_eq!(ada.update_all([new_sale(1), new_sale(2)]), Err(OTHER_STAGE));
}
