//! Histories written out by hand.

use causeproof::crdt::{Plain, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::changes::Replaced;
use causeproof::types::*;

use crate::mirror::json;
use crate::peers::Peer;
use crate::subjects::{Ada, Roomy, RoomyOp, Tight, TightOp, Trio};

type Member = Replica<Watched<Roomy>, Trio>;

/// Each writes one message, and then all get the others'.
fn at_once(members: &mut [Member; 3], ops: [Vec<RoomyOp>; 3]) {
    let frames: Vec<_> = members.iter_mut().zip(ops).map(|(member, ops)| member.write(ops).unwrap()).collect();
    for (author, frame) in frames.iter().enumerate() {
        [1, 2].into_iter().for_each(|step| members[(author + step) % 3].take(frame));
    }
}

#[test]
fn the_fixed_types_work_in_a_typed_round() -> Result<(), causeproof::Error> {
    let mut replicas = Trio::replicas::<Watched<Tight>>();
    replicas.round(|(ada, ben, _)| {
        let (ada, hers) = ada.update_all([
            TightOp::Caps(MapOp::Remove(1)),
            TightOp::Peaks(ItemOp::Insert(0)),
            TightOp::Budget(BoundedOp::Add(4)),
            TightOp::Scaled(NumberOp::Add(5)),
        ])?;
        let (ben, his) = ben.update_all([
            TightOp::Caps(MapOp::Update(1, BoundedOp::Add(2))),
            TightOp::Budget(BoundedOp::Add(4)),
            TightOp::Scaled(NumberOp::Multiply(3)),
        ])?;
        let (ada, ben) = (ada.apply(&his, prove()), ben.apply(&hers, prove()));
        converged(&ada, &ben);
        assert!(ada.read() == ben.read());
        Ok(())
    })?;
    let read = json(&replicas.member(Ada).state().plain());
    assert!(read.starts_with(r#"{"caps":{},"peaks":[0],"deep":{},"budget":8,"scaled":15,"#), "{read}");
    Ok(())
}

#[test]
fn an_id_names_its_item_through_the_moves_of_its_own_message_and_until_it_is_deleted() {
    let mut ada = Member::start(0);
    let mut write = |ops: &[ItemOp<i64>]| {
        ada.write(ops.iter().copied().map(RoomyOp::Peaks).collect()).map(|_| ada.state().peaks.clone())
    };
    let list = write(&[ItemOp::Insert(0), ItemOp::Insert(1), ItemOp::Insert(2)]).unwrap();
    let [a, b, c] = [0, 1, 2].map(|at| list.id_at(at).unwrap());
    let moves = [ItemOp::Move(a.into(), 2), ItemOp::Insert(0), ItemOp::Delete(b.into()), ItemOp::Update(a.into(), 7)];
    for last in [ItemOp::Update(b.into(), 1), ItemOp::Move(b.into(), 0), ItemOp::Delete(b.into())] {
        assert_eq!(write(&[&moves[..], &[last]].concat()).err(), Some(UpdateError::NoSuchItem));
    }
    assert_eq!(
        write(&[&moves[..], &[ItemOp::Delete(2.into()), ItemOp::Delete(a.into())]].concat()).err(),
        Some(UpdateError::NoSuchItem)
    );
    let list = write(&moves).unwrap();
    assert_eq!(
        ([a, b, c].map(|id| list.position(id)), json(&list.plain())),
        ([Some(2), None, Some(1)], "[0,0,7]".into())
    );
    assert!(list.get(b).is_none() && list.get(3).is_none());
    assert_eq!(write(&[ItemOp::Delete(b.into())]).err(), Some(UpdateError::NoSuchItem));
}

#[test]
fn compaction_leaves_nothing_of_what_is_gone() {
    let size_after = |rounds: u8| {
        let mut members = [0, 1, 2].map(Member::start);
        for key in 0..rounds {
            let fill =
                vec![RoomyOp::Peaks(ItemOp::Insert(0)), RoomyOp::Notes(MapOp::Update(key, TextOp::insert(0, "x")))];
            at_once(&mut members, [fill, vec![RoomyOp::Reset(ResetOp::Reset)], vec![]]);
            let empty = vec![RoomyOp::Peaks(ItemOp::Delete(0.into())), RoomyOp::Notes(MapOp::Remove(key))];
            at_once(&mut members, [vec![RoomyOp::Peaks(ItemOp::Move(0.into(), 0))], vec![], empty]);
        }
        let before = members[0].bytes().len();
        at_once(&mut members, Default::default());
        members[0].compact();
        (before, members[0].bytes().len())
    };
    let (short, long) = (size_after(1), size_after(20));
    assert!(long.0 > short.0 + 300 && long.1 == short.1, "{short:?}, {long:?}");
}

#[test]
fn a_product_that_concurrent_factors_take_too_far_reads_as_none_until_it_fits() {
    let (mut members, times) = ([0, 1, 2].map(Member::start), |by| vec![RoomyOp::Scaled(NumberOp::Multiply(by))]);
    at_once(&mut members, [vec![RoomyOp::Scaled(NumberOp::Add(-1))], vec![], vec![]]);
    at_once(&mut members, [times(i64::MIN), times(i64::MIN), times(2)]);
    assert!(members.iter().all(|member| member.state().scaled.value() == Some(i128::MIN)));
    assert_eq!(members[0].write(times(-1)), Err(UpdateError::Overflow));
    at_once(&mut members, [times(0), vec![RoomyOp::Scaled(NumberOp::Add(1))], vec![]]);
    at_once(&mut members, [vec![RoomyOp::Scaled(NumberOp::Add(3))], times(i64::MAX), times(i64::MAX)]);
    assert!(members.iter().all(|member| member.state().scaled.value().is_none()));
    assert_eq!(members[0].write(vec![RoomyOp::Scaled(NumberOp::Add(1))]), Err(UpdateError::Overflow));
    at_once(&mut members, [times(0), vec![], vec![]]);
    assert!(members.iter().all(|member| member.state().scaled.value() == Some(0)));
}

#[test]
fn fixed_notes_that_overflow_say_so_and_start_again() {
    let [mut ada, ..] = Trio::replicas::<Watched<Counter, Fixed<Trio, 2>>>().into_members();
    let mut add = |count| {
        let _message = ada.update_all(vec![CounterOp::Add(1); count]).unwrap();
        assert_eq!(ada.state().has_changes(), count > 0);
        let changes = ada.take_changes();
        (changes.is_complete(), changes.map(|changed| changed.change).collect::<Vec<_>>())
    };
    let step = |before| Replaced { before, after: before + 1 };
    assert_eq!(add(2), (true, vec![step(0), step(1)]));
    assert_eq!([add(4), add(0), add(1)], [(false, vec![]), (true, vec![]), (true, vec![step(6)])]);
}
