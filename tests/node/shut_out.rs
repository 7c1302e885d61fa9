//! What a final retirement shuts out, and when its member is told of a schism instead.

use causeproof::node::{Node, NodeError, Standing};
use causeproof::types::{Counter, CounterOp};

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
        if is_raised {
            a.compact();
            a.receive(&add(&mut newcomer, 100)).unwrap();
            assert_eq!(ranges(a.missing()), [(3, 1, 2)], "a compaction forgets what the dropped messages showed");
        }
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
