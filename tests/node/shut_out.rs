//! What a final retirement shuts out, and when its member is told of a schism instead.

use causeproof::compose;
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError, Standing};
use causeproof::types::{AtLeast, BoundedCounter, BoundedOp, Counter, CounterOp};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp};

use crate::inbox::ranges;
use crate::support::*;

#[test]
fn a_final_retirement_drops_just_the_waiting_messages_that_it_shuts_out() {
    for is_raised in [false, true] {
        let [mut a, mut b, mut gone] = founders_in::<Counter, 3>(is_raised);
        let (mut newcomer, _lost) = join(&mut gone, 3);
        b.receive(&a.retire(id(2)).unwrap()).unwrap();
        let (acknowledgement, delayed) = (b.acknowledge().unwrap().unwrap(), add(&mut b, 1));
        // In format 2, only the newcomer's first message names the join that it depends on.
        for frame in [add(&mut newcomer, 100), add(&mut newcomer, 100), add(&mut gone, 100), add(&mut b, 10)] {
            assert_eq!(a.receive(&frame).unwrap().waiting, 1);
        }
        a.receive(&acknowledgement).unwrap();
        assert_eq!((a.waiting().collect::<Vec<_>>(), ranges(a.missing())), (vec![message(1, 3)], vec![(1, 2, 2)]));
        assert_eq!((a.receive(&delayed).unwrap().applied, a.read()), (2, 11));
        assert_eq!(a.receive(&add(&mut newcomer, 100)), Err(NodeError::ShutOut(message(3, 3))));
    }
}

#[test]
fn what_an_author_wrote_before_it_took_a_shut_out_message_goes_on_waiting() {
    let [mut a, mut gone] = founders::<Counter, 2>();
    let mut unknown = Node::<Counter>::found(DOCUMENT, identity(9), &[id(1)]);
    let (_lost, before) = (add(&mut unknown, 1), add(&mut unknown, 1));
    unknown.receive(&add(&mut gone, 1)).unwrap();
    for frame in [before, add(&mut unknown, 1)] {
        a.receive(&frame).unwrap();
    }
    a.retire(id(1)).unwrap();
    assert_eq!(a.waiting().collect::<Vec<_>>(), [message(9, 2)]);
}

/// Two members in format 2 that have retired a third, and three frames of a newcomer that the third has welcomed.
fn with_a_shut_out_newcomer() -> ([Node<Counter>; 2], [Vec<u8>; 3]) {
    let [mut ada, mut ben, mut gone] = founders_in::<Counter, 3>(true);
    let (mut newcomer, _lost) = join(&mut gone, 3);
    ada.retire(id(2)).unwrap();
    settle(&mut [&mut ada, &mut ben]);
    ([ada, ben], [1, 2, 3].map(|amount| add(&mut newcomer, amount)))
}

#[test]
fn a_newcomers_first_frame_takes_its_later_ones_with_it_if_its_join_is_shut_out() {
    let ([mut ada, _], [first, second, third]) = with_a_shut_out_newcomer();
    assert_eq!(ada.receive(&second).unwrap().waiting, 1);
    assert_eq!(ada.receive(&first), Err(NodeError::ShutOut(message(3, 1))));
    assert_eq!(ada.receive(&third), Err(NodeError::ShutOut(message(3, 3))));
    assert_eq!(ada.waiting().len(), 0);
}

#[test]
fn a_sync_clears_a_shut_out_newcomers_frames_though_its_first_is_lost() {
    let ([mut ada, mut ben], [_lost, second, third]) = with_a_shut_out_newcomer();
    ada.receive(&third).unwrap();
    sync(&mut ben, &mut ada);
    assert_eq!(ada.waiting().len(), 0);
    ada.compact();
    ada.receive(&second).unwrap();
    assert_eq!(ranges(ada.missing()), [(3, 1, 1)], "a compaction forgets what the dropped messages showed");
}

#[test]
fn a_newcomer_whose_join_is_only_late_loses_nothing() {
    let ([mut ada, mut ben], _) = with_a_shut_out_newcomer();
    let early_summary = ben.summary().unwrap();
    let (mut newcomer, _late) = join(&mut ben, 4);
    ada.receive(&add(&mut newcomer, 7)).unwrap();
    ada.receive(&early_summary).unwrap();
    sync(&mut ada, &mut newcomer);
    assert_eq!(ada.read(), 7);
}

#[test]
fn a_retired_node_that_has_spent_rights_does_not_call_their_recovery_invalid() {
    for is_raised in [false, true] {
        let [mut server, mut phone] = founders_in::<BoundedCounter<AtLeast<0>>, 2>(is_raised);
        server.receive(&phone.update(BoundedOp::Add(10)).unwrap()).unwrap();
        phone.update(BoundedOp::Add(-1)).unwrap();
        phone.receive(&server.retire(id(1)).unwrap()).unwrap();
        phone.receive(&server.update(BoundedOp::Claim(id(1))).unwrap()).unwrap();
        server.compact();
        let recovery = server.update(BoundedOp::Recover(id(1))).unwrap();
        assert_eq!(phone.receive(&recovery), Err(NodeError::ShutOut(message(1, 2))));
        sync(&mut phone, &mut server);
        assert_eq!(phone.handed_back(), Some(vec![vec![BoundedOp::Add(-1)]]));
    }
}

compose! {
    struct Till { cents: Counter as Cents }
    enum TillOp;
    enum TillEffect;
}

impl MigrateFrom<Counter> for Till {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TillOp::Cents(CounterOp::Add(old.value() as i64)))
    }
}

#[test]
fn a_retired_node_that_holds_a_shut_out_update_does_not_call_a_migration_invalid() {
    for is_raised in [false, true] {
        for writer in [1, 2] {
            let mut nodes = founders_in::<Migrated<Counter, Till, 2>, 3>(is_raised);
            let offline = nodes[writer].update(MigrationOp::Old(CounterOp::Add(1))).unwrap();
            let [server, phone, _] = &mut nodes;
            phone.receive(&offline).unwrap();
            phone.receive(&server.update(MigrationOp::Begin).unwrap()).unwrap();
            for member in [1, 2] {
                phone.receive(&server.retire(id(member)).unwrap()).unwrap();
            }
            let finish = server.update(MigrationOp::Finish).unwrap();
            assert_eq!(phone.receive(&finish), Err(NodeError::ShutOut(message(writer as u64, 1))));
        }
    }
}

/// What a node that has made one update comes to, on hearing a summary.
fn told(node: &mut Node<Counter>, peer: &Node<Counter>) -> Result<Vec<Vec<CounterOp>>, NodeError> {
    let outcome = node.receive(&peer.summary().unwrap());
    assert_eq!(node.standing() == Standing::Retired, outcome.is_ok());
    outcome.map(|_| node.handed_back().unwrap())
}

#[test]
fn a_newcomer_of_the_other_side_shows_a_schism() {
    let [mut ada, mut ben, _cy] = founders::<Counter, 3>();
    [0, 2].into_iter().for_each(|member| drop(ben.retire(id(member)).unwrap()));
    add(&mut ada, 5);
    ada.retire(id(1)).unwrap();
    assert_eq!(told(&mut ada, &join(&mut ben, 3).0), Err(NodeError::Schism(id(3))));
}

#[test]
fn a_newcomer_that_joined_through_a_remaining_member_hands_updates_back_though_it_has_retired_that_one() {
    for also_retires in [false, true] {
        let [mut ada, mut ben, _cy] = founders::<Counter, 3>();
        [0, 2].into_iter().for_each(|member| drop(ben.retire(id(member)).unwrap()));
        let (mut newcomer, _) = join(&mut ben, 3);
        newcomer.retire(id(1)).unwrap();
        add(&mut ada, 5);
        if also_retires {
            ada.retire(id(2)).unwrap();
        }
        assert_eq!(told(&mut ada, &newcomer), Ok(vec![vec![CounterOp::Add(5)]]));
    }
}

#[test]
fn a_member_that_the_other_side_has_retired_or_never_heard_of_is_on_the_own_side() {
    let [mut ada, mut ben, mut cy] = founders::<Counter, 3>();
    let update = add(&mut cy, 1);
    [&mut ada, &mut ben].into_iter().for_each(|node| drop(node.receive(&update).unwrap()));
    [0, 2].into_iter().for_each(|member| drop(ben.retire(id(member)).unwrap()));
    ada.retire(id(1)).unwrap();
    assert_eq!(told(&mut ada, &ben), Err(NodeError::Schism(id(1))));

    let [mut ada, mut ben] = founders::<Counter, 2>();
    ben.retire(id(0)).unwrap();
    let (mut newcomer, _) = join(&mut ada, 2);
    ada.receive(&add(&mut newcomer, 1)).unwrap();
    ada.retire(id(1)).unwrap();
    assert_eq!(told(&mut ada, &ben), Err(NodeError::Schism(id(1))));
}

#[test]
fn a_snapshot_that_would_shut_out_a_held_message_is_left_and_not_called_invalid() {
    for is_raised in [false, true] {
        for holds_late_message in [false, true] {
            let [mut ada, mut ben, mut gone] = founders_in::<Counter, 3>(is_raised);
            let retirement = ada.retire(id(2)).unwrap();
            let welcome = ada.welcome(id(3)).unwrap();
            ben.receive(&retirement).unwrap();
            // Ada lacks only this acknowledgement to make the retirement final.
            let acknowledgement = ben.acknowledge().unwrap().unwrap();
            for frame in [retirement, welcome, acknowledgement] {
                gone.receive(&frame).unwrap();
            }
            if holds_late_message {
                gone.acknowledge().unwrap().unwrap();
            }
            let mut newcomer =
                Node::<Counter>::from_snapshot(&gone.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();

            // With her log trimmed, Ada can answer only with a snapshot.
            add(&mut ada, 5);
            ada.trim_log(0);
            let snapshot = ada.receive(&newcomer.summary().unwrap()).unwrap().reply.unwrap();
            let receipt = newcomer.receive(&snapshot).unwrap();
            assert_eq!(receipt.refused, []);
            assert_eq!(newcomer.replica().clock().contains(message(2, 1)), holds_late_message);
            assert_eq!(newcomer.read(), if holds_late_message { 0 } else { 5 });
        }
    }
}

#[test]
fn a_first_message_that_follows_another_welcome_is_not_called_invalid() {
    let [mut ada, mut ben] = founders_in::<Counter, 2>(true);
    ada.welcome(id(2)).unwrap();
    ben.retire(id(0)).unwrap();
    let (mut newcomer, _lost) = join(&mut ben, 2);
    // Ben's messages are stable at the newcomer, so its first frame lists none of them, and Ada waits for none.
    let first = add(&mut newcomer, 1);
    assert_eq!(ada.receive(&first), Err(NodeError::OtherWelcome(id(2))));
    assert_eq!(ada.read(), 0);
    assert_eq!(ben.receive(&first).unwrap().applied, 1);
}
