//! A migration that can be called off.

use causeproof::check::{Checker, OpBased, Property};
use causeproof::clock::Declared;
use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp};
use causeproof::upgrade::RevocableOp::{self, Begin, CallOff, Finish, New, Old, TakeOver};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, Stage};
use fastrand::Rng;

use crate::*;

struct Tenfold;

impl MigrateFrom<Counter, Tenfold> for Counter {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(Add(old.value() as i64 * 10))
    }
}

type Till = Migrated<Counter, Counter, 2, Revocable<Tenfold>>;
type TillOp = RevocableOp<CounterOp, CounterOp, 2>;

const OTHER_STAGE: NodeError = NodeError::Update(UpdateError::OtherStage);

fn begun_by(member: u64) -> NodeError {
    UpdateError::BegunBy(ReplicaId::new(member)).into()
}

#[test]
fn a_node_does_not_begin_until_every_member_has_the_version_or_is_retired() {
    let lacking = |member| Err(UpdateError::LacksVersion { member: ReplicaId::new(member), version: 2 }.into());
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<Till>(id, 3));
    let mut cy = founder::<Counter>(2, 3);
    ada.raise_format();
    assert_eq!(ada.update(Begin), lacking(1));
    assert_eq!([sync(&mut ada, &mut ben), sync(&mut ada, &mut cy)], [[], []]);
    assert_eq!([ada.update(Begin), ada.update_all([Old(Add(1)), Begin])], [lacking(2), lacking(2)]);
    assert_eq!(ada.read(), Stage::Old(0));

    let mut without_cy = resumed::<Till>(&ada.save().unwrap()).unwrap();
    without_cy.retire(cy.id()).and(without_cy.update(Begin)).unwrap();

    assert_eq!(sync(&mut ada, &mut resumed::<Till>(&cy.save().unwrap()).unwrap()), []);
    ada.update(Begin).unwrap();
}

#[test]
fn it_is_called_off_while_a_member_is_away_and_finished_when_that_one_is_back() {
    let mut nodes = acquainted::<Till, 3>();
    nodes[2].update(Old(Add(100))).unwrap();
    nodes[0].update(Begin).unwrap();
    settle(&mut nodes[..2]);
    assert_eq!(nodes[0].update(Finish), Err(awaiting(2)));
    for op in [Finish, CallOff, TakeOver] {
        assert_eq!(nodes[1].update(op), Err(begun_by(0)));
    }

    nodes[0].update_all([CallOff, Old(Add(1))]).unwrap();
    settle(&mut nodes[..2]);
    nodes[1] = resumed(&nodes[1].save().unwrap()).unwrap();
    nodes[1].update(Old(Add(2))).unwrap();
    for op in [CallOff, Finish, TakeOver] {
        assert_eq!(nodes[0].update(op), Err(OTHER_STAGE));
    }

    settle(&mut nodes);
    nodes[1].update(Begin).unwrap();
    assert_eq!(nodes[1].update(Finish), Err(awaiting(0)), "what was acknowledged of the first attempt does not count");
    settle(&mut nodes);
    nodes[1].update_all([Finish, New(Add(5))]).unwrap();
    assert_eq!(nodes[1].update(CallOff), Err(OTHER_STAGE));
    settle(&mut nodes);
    assert_eq!(nodes.each_ref().map(Node::read), [Stage::New(1035); 3]);
}

#[test]
fn of_two_that_begin_at_once_one_counts_and_the_other_cannot_call_it_off() {
    let mut nodes = acquainted::<Till, 2>();
    nodes[0].update(Begin).unwrap();
    nodes[1].update_all([Begin, CallOff, Old(Add(1))]).unwrap();
    settle(&mut nodes);
    assert_eq!((nodes[1].read(), nodes[1].state().begun_by()), (Stage::Frozen(1), Some(nodes[0].id())));
    nodes[0].update(Finish).unwrap();
    settle(&mut nodes);
    assert_eq!(nodes[1].read(), Stage::New(10));
}

#[test]
fn another_member_takes_over_from_one_that_is_retired() {
    for (end, read) in [(Finish, Stage::New(10)), (CallOff, Stage::Old(1))] {
        let mut nodes = acquainted::<Till, 3>();
        nodes[0].update_all([Old(Add(1)), Begin]).unwrap();
        settle(&mut nodes);
        nodes[0].update(Finish).unwrap(); // It never arrives.
        let rest = &mut nodes[1..];
        rest[0].retire(ReplicaId::new(0)).and(rest[0].update(TakeOver)).unwrap();
        assert_eq!(rest[0].update(end), Err(awaiting(2)));
        settle(rest);
        rest[0].update(end).unwrap();
        settle(rest);
        assert_eq!([rest[0].read(), rest[1].read()], [read; 2]);
    }
}

#[test]
fn a_finish_that_one_member_has_applied_beats_a_takeover_and_cannot_be_called_off() {
    let mut nodes = acquainted::<Till, 3>();
    nodes[0].update_all([Old(Add(1)), Begin]).unwrap();
    settle(&mut nodes);
    let finished = nodes[0].update(Finish).unwrap();
    let rest = &mut nodes[1..];
    rest[1].receive(&finished).and(rest[1].update(New(Add(5)))).unwrap();
    rest[0].retire(ReplicaId::new(0)).and(rest[0].update(TakeOver)).unwrap();
    assert_eq!(rest[0].update(CallOff), Err(awaiting(2)));
    settle(rest);
    assert_eq!(rest[0].update(CallOff), Err(OTHER_STAGE));
    assert_eq!([rest[0].read(), rest[1].read()], [Stage::New(15); 2]);
}

#[test]
fn an_old_update_is_made_again_as_it_was_while_nobody_has_begun() {
    let [mut depot, mut tablet] = acquainted::<Till, 2>();
    tablet.update(Old(Add(3))).unwrap();
    depot.retire(tablet.id()).unwrap();
    assert_eq!(depot.redo(&tablet).unwrap().left_out, []);
    assert_eq!(depot.read(), Stage::Old(3));
}

#[test]
fn a_new_update_is_made_again_if_the_others_finish_too_and_is_listed_if_they_call_off() {
    for (end, read, causes) in [(Finish, Stage::New(5), vec![]), (CallOff, Stage::Old(0), vec![OTHER_STAGE])] {
        let mut nodes = acquainted::<Till, 2>();
        nodes[1].update(Begin).unwrap();
        settle(&mut nodes);
        let [mut depot, mut tablet] = nodes;
        tablet.update(Finish).and(tablet.update(New(Add(5)))).unwrap();
        depot.retire(tablet.id()).and(depot.update(TakeOver)).and(depot.update(end)).unwrap();

        let left_out = depot.redo(&tablet).unwrap().left_out;
        assert_eq!(Vec::from_iter(left_out.into_iter().map(|update| update.cause)), causes);
        assert_eq!(depot.read(), read);
    }
}

#[test]
fn nodes_that_begin_and_call_off_at_random_lose_no_update() {
    let (mut called_off, mut finished) = (0, 0);
    for seed in 0..20 {
        let (mut nodes, mut random, mut tenths) = (acquainted::<Till, 3>(), Rng::with_seed(seed), 0);
        for _ in 0..120 {
            let at = random.usize(..3);
            let [node, peer] = nodes.get_disjoint_mut([at, (at + random.usize(1..3)) % 3]).unwrap();
            match random.u8(..16) {
                0..3 => tenths += node.update(Old(Add(1))).map_or(0, |_| 10),
                3 => tenths += node.update(New(Add(1))).map_or(0, |_| 1),
                4 | 5 => drop(node.update(Begin)),
                6 | 7 => called_off += usize::from(node.update(CallOff).is_ok()),
                8 | 9 => finished += usize::from(node.update(Finish).is_ok()),
                10 => node.compact(),
                11 => *node = resumed(&node.save().unwrap()).unwrap(),
                _ => {
                    node.acknowledge().unwrap();
                    assert_eq!(sync(node, peer), [], "seed {seed}");
                }
            }
        }
        settle(&mut nodes);
        for node in &nodes {
            let (Stage::Old(held) | Stage::Frozen(held) | Stage::New(held)) = node.read();
            let scale = if node.state().migrated().is_some() { 1 } else { 10 };
            assert_eq!(held * scale, tenths, "seed {seed}");
            assert!(node.state().equivalent(nodes[0].state()), "seed {seed}");
        }
    }
    assert!(called_off >= 20 && finished >= 5, "{called_off} called off, {finished} finished");
}

#[test]
fn its_frames_are_frozen_and_are_read() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Till>);
    let mut frames = Vec::new();
    for (name, op) in [("old", Old(Add(7))), ("begin", Begin), ("call-off", CallOff), ("again", Begin)] {
        frames.push((name, write(&mut ada, op)));
    }
    for (_, frame) in &frames {
        hear(&mut ben, frame).unwrap();
    }
    frames.push(("take-over", write(&mut ben, TakeOver)));
    frames.push(("frozen", ben.snapshot().unwrap()));
    frames.push(("finish", write(&mut ben, RevocableOp::AssumeAllHeardAndFinish)));
    frames.push(("migrated", ben.snapshot().unwrap()));
    let file = include_str!("revocable.hex");
    frozen::assert_frozen(file, &frames);

    let start = |name| Replica::<Till>::from_snapshot(&frozen::frame(file, name), DOCUMENT, identity(2)).unwrap();
    assert_eq!((start("frozen").state().begun_by(), start("migrated").read()), (Some(ben.id()), Stage::New(70)));
}

group!(Pair { Ada, Ben });
group!(Trio { First, Second, Third });

/// A message that any replica refuses fails the check. So does an old update that follows a `Finish`, since it is refused.
fn checker<G: Declared>(ops: &[TillOp], updates: usize) -> Checker<OpBased<Till, G>>
where
    Message<Till, G>: Send + Sync,
{
    OpBased::<Till, G>::checker(ops.to_vec()).batch([]).batch([CallOff, Old(Add(1))]).updates(updates)
}

const STEPS: [TillOp; 3] = [Begin, TakeOver, Finish];

#[test]
fn every_order_of_beginning_finishing_taking_over_and_calling_off_converges() {
    println!("{}", checker::<Pair>(&STEPS, 3).run().unwrap());
}

#[test]
fn the_search_reaches_a_member_that_would_call_off_while_another_has_finished() {
    let error = checker::<Pair>(&STEPS, 2)
        .invariant("no race", |pair| {
            pair[0].state.migrated().is_none() || pair[1].state.begun_by() != Some(ReplicaId::new(1))
        })
        .only([Property::Named("no race")])
        .run();
    assert_eq!(error.unwrap_err().counterexample().unwrap().property(), Property::Named("no race"));
}

#[test]
#[ignore = "it takes a minute"]
fn every_order_converges_with_all_operations_and_with_three_members() {
    let all = [Old(Add(1)), Begin, CallOff, TakeOver, Finish, New(Add(1))];
    println!("{}", checker::<Pair>(&all, 3).compacting().run().unwrap());
    println!("{}", checker::<Trio>(&STEPS, 2).run().unwrap());
}
