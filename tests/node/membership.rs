//! Joins and retirements.

use causeproof::clock::MAX_REPLICAS;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::node::{Node, NodeError, Standing};
use causeproof::replica::Message;
use causeproof::types::{Counter, CounterOp};

use crate::support::*;

fn members(node: &Node<Counter>) -> Vec<u64> {
    node.members().map(|id| id.get()).collect()
}

#[test]
fn an_update_that_a_remaining_member_depends_on_counts_and_the_rest_is_handed_back() {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    let (seen, unseen) = (add(&mut gone, 1), add(&mut gone, 10));
    b.receive(&seen).unwrap();
    let retirement = a.retire(id(2)).unwrap();
    for frame in [&seen, &unseen] {
        assert_eq!(a.receive(frame).unwrap().waiting, 1);
    }

    b.receive(&retirement).unwrap();
    assert_eq!(a.receive(&b.acknowledge().unwrap().unwrap()).unwrap().applied, 2);
    assert_eq!((a.read(), members(&a)), (1, vec![0, 1]));
    settle(&mut [&mut a, &mut b]);
    assert_eq!((a.receive(&unseen), a.waiting().len()), (Err(NodeError::ShutOut(message(2, 2))), 0));

    assert_eq!((gone.standing(), gone.handed_back()), (Standing::Member, None));
    sync(&mut gone, &mut a);
    let mut gone: Node<Counter> = restarted(&gone.save().unwrap());
    gone.compact();
    assert_eq!((gone.standing(), gone.handed_back()), (Standing::Retired, Some(vec![vec![CounterOp::Add(10)]])));
    assert_eq!(gone.update(CounterOp::Add(1)), Err(NodeError::Retired));
}

#[test]
fn a_retired_member_is_waited_for_until_the_rest_have_acknowledged() {
    let [mut a, mut b, _] = founders::<Counter, 3>();
    let retirement = a.retire(id(2)).unwrap();
    let clock = a.replica().clock().clone();
    assert_eq!(a.awaited(&clock).collect::<Vec<_>>(), [id(1), id(2)]);
    b.receive(&retirement).unwrap();
    a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
    assert_eq!((a.awaited(&clock).count(), a.stable()), (0, clock.clone()));
}

#[test]
fn a_member_that_retires_itself_loses_nothing() {
    let [mut a, mut b] = founders::<Counter, 2>();
    add(&mut b, 5);
    b.retire(id(1)).unwrap();
    assert_eq!(b.standing(), Standing::Retiring);
    assert_eq!(
        [b.update(CounterOp::Add(1)), b.welcome(id(2)), b.retire(id(0))],
        [const { Err(NodeError::Retired) }; 3]
    );
    settle(&mut [&mut a, &mut b]);
    assert_eq!((a.read(), members(&a), b.handed_back()), (5, vec![0], Some(vec![])));
}

#[test]
fn a_newcomer_whose_join_is_shut_out_gets_everything_back() {
    let [mut a, mut sponsor] = founders::<Counter, 2>();
    sponsor.welcome(id(2)).unwrap();
    let mut newcomer = Node::<Counter>::from_snapshot(&sponsor.snapshot().unwrap(), DOCUMENT, identity(2)).unwrap();
    let update = add(&mut newcomer, 4);
    a.retire(id(1)).unwrap();
    assert_eq!(a.receive(&update), Err(NodeError::ShutOut(message(2, 1))));
    sync(&mut newcomer, &mut a);
    assert_eq!((a.read(), newcomer.handed_back()), (0, Some(vec![vec![CounterOp::Add(4)]])));
}

#[test]
fn of_two_that_retire_each_other_a_third_follows_the_first_that_it_hears() {
    let [mut a, mut b, mut c] = founders::<Counter, 3>();
    add(&mut b, 9);
    b.retire(id(0)).unwrap();
    c.receive(&a.retire(id(1)).unwrap()).unwrap();
    settle(&mut [&mut a, &mut b, &mut c]);
    assert_eq!((members(&a), members(&c), c.read()), (vec![0, 2], vec![0, 2], 0));
    assert_eq!(b.handed_back(), Some(vec![vec![CounterOp::Add(9)]]));
}

#[test]
fn two_that_retire_each_other_with_no_third_are_told_of_the_schism() {
    let [mut a, mut b] = founders::<Counter, 2>();
    a.retire(id(1)).unwrap();
    b.retire(id(0)).unwrap();
    assert_eq!(a.receive(&b.summary().unwrap()), Err(NodeError::Schism(id(1))));
    assert_eq!(b.receive(&a.summary().unwrap()), Err(NodeError::Schism(id(0))));
    assert_eq!((a.standing(), b.standing()), (Standing::Member, Standing::Member));
}

#[test]
fn what_only_a_member_that_is_retired_later_held_is_handed_back() {
    let [mut a, mut witness, mut gone] = founders::<Counter, 3>();
    witness.receive(&add(&mut gone, 7)).unwrap();
    witness.receive(&a.retire(id(2)).unwrap()).unwrap();
    witness.acknowledge().unwrap();
    // The witness has heard from every remaining member, yet must not tell the author that its update counts.
    sync(&mut gone, &mut witness);
    assert_eq!(gone.handed_back(), None);

    a.retire(id(1)).unwrap();
    sync(&mut gone, &mut a);
    assert_eq!((a.read(), gone.handed_back()), (0, Some(vec![vec![CounterOp::Add(7)]])));
}

#[test]
fn ids_are_not_reused_and_the_last_member_stays() {
    let [mut a, mut b, _] = founders::<Counter, 3>();
    a.receive(&add(&mut b, 1)).unwrap();
    assert_eq!(a.welcome(id(0)), Err(NodeError::IdInUse(id(0))));
    assert_eq!(a.welcome(id(1)), Err(NodeError::IdInUse(id(1))));
    a.retire(id(2)).unwrap();
    assert_eq!(a.welcome(id(2)), Err(NodeError::IdInUse(id(2))));
    assert_eq!(a.retire(id(2)), Err(NodeError::NotAMember(id(2))));
    assert_eq!(a.retire(id(9)), Err(NodeError::NotAMember(id(9))));
    a.retire(id(1)).unwrap();
    assert_eq!(a.retire(id(0)), Err(NodeError::LastMember));
}

/// Node 1 receives an update of node 2, answers a summary of node 0, and forgets the update in a restart. It then
/// acknowledges the retirement of node 2. Returns the nodes and that answer, which is still on its way.
fn forgotten(trim: bool) -> ([Node<Counter>; 3], Vec<u8>) {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    let save = b.save().unwrap();
    b.receive(&add(&mut gone, 7)).unwrap();
    if trim {
        b.trim_log(0);
    }
    let answer = b.receive(&a.summary().unwrap()).unwrap().reply.unwrap();
    let mut b = restarted(&save);
    b.receive(&a.retire(id(2)).unwrap()).unwrap();
    b.acknowledge().unwrap();
    ([a, b, gone], answer)
}

#[test]
fn a_member_cannot_vouch_for_what_a_restart_may_take_from_it() {
    for in_a_snapshot in [false, true] {
        let ([mut a, mut b, mut gone], answer) = forgotten(in_a_snapshot);
        assert_eq!(a.receive(&answer).unwrap().applied, 0);
        settle(&mut [&mut a, &mut b, &mut gone]);
        assert_eq!([&a, &b].map(|node| (node.standing(), node.read())), [(Standing::Member, 0); 2]);
        assert_eq!(gone.handed_back(), Some(vec![vec![CounterOp::Add(7)]]));
    }
}

#[test]
fn a_sync_brings_what_a_member_has_acknowledged_of_a_retired_one_with_no_inbox() {
    for in_a_snapshot in [false, true] {
        let [mut a, mut b, mut gone] = founders::<Counter, 3>();
        b.receive(&add(&mut gone, 7)).unwrap();
        b.acknowledge().unwrap();
        if in_a_snapshot {
            b.trim_log(0);
        }
        a.retire(id(2)).unwrap();
        a.limits_mut().inbox_messages = 0;
        sync(&mut a, &mut b);
        assert_eq!(a.read(), 7);
    }
}

#[test]
fn a_member_that_joined_after_a_retirement_cannot_vouch_for_the_retired() {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    let unseen = add(&mut gone, 7);
    let retirement = a.retire(id(2)).unwrap();
    let join = a.welcome(id(3)).unwrap();
    for frame in [&retirement, &join] {
        gone.receive(frame).unwrap();
    }
    b.receive(&retirement).unwrap();
    // The retirement is now final at a node that has not heard of the join.
    b.acknowledge().unwrap();
    assert_eq!(b.receive(&unseen), Err(NodeError::ShutOut(message(2, 1))));

    let mut newcomer = Node::<Counter>::from_snapshot(&gone.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();
    let update = add(&mut newcomer, 1);
    let mut a: Node<Counter> = restarted(&a.save().unwrap());
    for frame in [&unseen, &update] {
        assert_eq!(a.receive(frame).unwrap().applied, 0);
    }
    sync(&mut a, &mut newcomer);
    settle(&mut [&mut a, &mut b, &mut gone, &mut newcomer]);
    assert_eq!([&a, &b].map(|node| (node.standing(), node.read())), [(Standing::Member, 0); 2]);
    assert_eq!(gone.handed_back(), Some(vec![vec![CounterOp::Add(7)]]));
    assert_eq!(newcomer.handed_back(), Some(vec![vec![CounterOp::Add(1)]]));
}

#[test]
fn a_join_is_late_if_it_follows_any_retirement_of_that_member() {
    let [mut a, mut b, mut gone, _] = founders::<Counter, 4>();
    let unseen = add(&mut gone, 7);
    a.retire(id(2)).unwrap();
    for frame in [b.retire(id(2)).unwrap(), b.welcome(id(4)).unwrap()] {
        a.receive(&frame).unwrap();
        gone.receive(&frame).unwrap();
    }
    let mut newcomer = Node::<Counter>::from_snapshot(&gone.snapshot().unwrap(), DOCUMENT, identity(4)).unwrap();
    a.receive(&add(&mut newcomer, 1)).unwrap();
    assert_eq!((a.receive(&unseen).unwrap().applied, a.read()), (0, 0));
}

#[test]
fn a_member_that_was_also_welcomed_before_a_retirement_can_vouch() {
    for late_first in [false, true] {
        let [mut a, mut b, mut gone] = founders::<Counter, 3>();
        let early = b.welcome(id(3)).unwrap();
        let mut newcomer = Node::<Counter>::from_snapshot(&b.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();
        let seen = add(&mut gone, 7);
        newcomer.receive(&seen).unwrap();

        a.retire(id(2)).unwrap();
        if late_first {
            a.welcome(id(3)).unwrap();
        }
        a.receive(&early).unwrap();
        a.welcome(id(3)).unwrap();
        a.receive(&seen).unwrap();
        a.receive(&add(&mut newcomer, 1)).unwrap();
        assert_eq!(a.read(), 8);
    }
}

#[test]
fn a_member_that_joined_after_a_retirement_can_vouch_once_it_has_been_heard() {
    let [mut a, mut witness, mut gone] = founders::<Counter, 3>();
    a.retire(id(2)).unwrap();
    a.welcome(id(3)).unwrap();
    let mut newcomer = Node::<Counter>::from_snapshot(&a.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();
    a.receive(&add(&mut newcomer, 1)).unwrap();
    witness.receive(&add(&mut gone, 7)).unwrap();
    witness.acknowledge().unwrap();
    sync(&mut newcomer, &mut witness);
    a.retire(id(1)).unwrap();
    settle(&mut [&mut a, &mut newcomer, &mut gone]);
    assert_eq!((a.read(), newcomer.read(), gone.handed_back()), (8, 8, Some(vec![])));
}

#[test]
fn a_newcomer_whose_join_shows_a_retirement_need_not_acknowledge_it() {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    b.receive(&a.retire(id(2)).unwrap()).unwrap();
    a.welcome(id(3)).unwrap();
    a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
    assert_eq!(a.receive(&add(&mut gone, 1)), Err(NodeError::ShutOut(message(2, 1))));
}

#[test]
fn a_newcomers_first_message_lets_its_waiting_ones_vouch() {
    let [mut a, mut witness, mut gone] = founders::<Counter, 3>();
    a.retire(id(2)).unwrap();
    let (mut newcomer, _) = join(&mut a, 3);
    let (first, update) = (add(&mut newcomer, 1), add(&mut gone, 7));
    witness.receive(&update).unwrap();
    witness.acknowledge().unwrap();
    sync(&mut newcomer, &mut witness);
    for frame in [update, add(&mut newcomer, 100)] {
        assert_eq!(a.receive(&frame).unwrap().applied, 0);
    }
    assert_eq!((a.receive(&first).unwrap().applied, a.read()), (2, 8));
}

#[test]
fn a_second_welcome_takes_nothing_from_the_stamp_of_a_newcomer_that_has_written() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let (mut newcomer, _) = join(&mut a, 2);
    a.receive(&add(&mut newcomer, 1)).unwrap();
    let clock = a.replica().clock().clone();
    a.receive(&b.welcome(id(2)).unwrap()).unwrap();
    assert_eq!(a.awaited(&clock).collect::<Vec<_>>(), [id(0), id(1)]);
}

#[test]
fn to_welcome_or_retire_the_retired_changes_nothing_and_a_stranger_cannot_be_retired() {
    let stranger = Err(NodeError::Invalid(message(1, 2), Invalid::UnknownReplica(id(9))));
    for (kind, member, outcome) in [("join", 2, Ok(1)), ("retire", 2, Ok(1)), ("retire", 9, stranger)] {
        let [mut a, mut b, _] = founders::<Counter, 3>();
        a.retire(id(2)).unwrap();
        settle(&mut [&mut a, &mut b]);
        let mut fields = serde_json::to_value(Message::<Counter>::decode(&add(&mut b, 1), DOCUMENT).unwrap()).unwrap();
        fields["body"] = serde_json::json!({ kind: member });
        let frame = serde_json::from_value::<Message<Counter>>(fields).unwrap().to_bytes().unwrap();
        assert_eq!(a.receive(&frame).map(|receipt| receipt.applied), outcome);
        assert_eq!(members(&a), [0, 1]);
        reload(&mut a);
        assert_eq!(members(&a), [0, 1]);
    }
}

#[test]
fn a_random_id_has_63_bits() {
    let ids = [(); 64].map(|()| causeproof::replica::Identity::random().id().get());
    assert!(ids.iter().all(|id| id >> 63 == 0) && ids.iter().any(|id| id % 2 == 1));
}

#[test]
fn a_newcomer_is_not_reported_as_unable_to_vouch_unless_that_is_what_holds_its_messages_back() {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    a.retire(id(2)).unwrap();
    let (mut newcomer, _) = join(&mut a, 3);
    add(&mut newcomer, 1);
    sync(&mut b, &mut newcomer);
    add(&mut newcomer, 1);
    let for_another = newcomer.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    let receipt = a.receive(&for_another).unwrap();
    assert_eq!((receipt.waiting, receipt.refused), (1, vec![]));

    let [mut a, mut b, _] = founders::<Counter, 3>();
    a.retire(id(2)).unwrap();
    let (mut newcomer, _) = join(&mut a, 3);
    b.receive(&add(&mut gone, 7)).unwrap();
    b.acknowledge().unwrap();
    sync(&mut newcomer, &mut b);
    add(&mut newcomer, 1);
    assert_eq!(a.receive(&newcomer.summary().unwrap()).unwrap().refused, []);
}

#[test]
fn a_full_document_welcomes_only_those_that_it_knows() {
    let mut node = Node::<Counter>::found(DOCUMENT, identity(0), &Vec::from_iter((1..MAX_REPLICAS as u64).map(id)));
    assert_eq!(node.welcome(id(u64::MAX)), Err(UpdateError::Overflow.into()));
    assert!(node.welcome(id(1)).is_ok());
}
