//! What a node refuses once it has found a fork, and how the group then recovers.

use causeproof::clock::{MessageId, Open, ReplicaId};
use causeproof::node::{Node, NodeError, Standing};
use causeproof::types::{Counter, CounterOp};

use crate::support::*;

/// Member 0, a twin of it, and two peers. The first peer has the second message of member 0, and the twin has another.
fn forked(is_raised: bool) -> [Node<Counter>; 4] {
    let [mut real, mut ben, mut cy] = founders_in::<Counter, 3>(is_raised);
    let first = add(&mut real, 1);
    ben.receive(&first).unwrap();
    cy.receive(&first).unwrap();
    let mut twin = restarted(&real.save().unwrap());
    ben.receive(&add(&mut real, 2)).unwrap();
    add(&mut twin, 20);
    [real, twin, ben, cy]
}

const FORK: NodeError = NodeError::Fork(MessageId::new(ReplicaId::new(0), 2));

#[test]
fn a_node_whose_id_is_forked_writes_nothing_more_even_after_a_restart() {
    for is_raised in [false, true] {
        let [_, mut twin, mut ben, _] = forked(is_raised);
        assert_eq!(twin.receive(&ben.summary().unwrap()), Err(FORK));
        for _ in 0..2 {
            let writes = [
                twin.update(CounterOp::Add(1)),
                twin.update_all([CounterOp::Add(1); 2]),
                twin.welcome(id(9)),
                twin.retire(id(1)),
            ];
            assert_eq!(writes.map(Result::err), [Some(FORK); 4]);
            assert_eq!(twin.receive(&add(&mut ben, 1)), Err(FORK));
            assert_eq!(twin.read(), 21);
            reload(&mut twin);
        }
        assert_eq!(twin.format(), 1 + u8::from(is_raised));
    }
}

#[test]
fn a_peer_takes_nothing_more_from_the_forked_id_even_after_a_restart() {
    for is_raised in [false, true] {
        let [_, mut twin, mut ben, _] = forked(is_raised);
        assert_eq!(ben.receive(&twin.summary().unwrap()), Err(FORK));
        let later = add(&mut twin, 30);
        for _ in 0..2 {
            assert_eq!(ben.receive(&later), Err(FORK));
            assert_eq!((ben.read(), Vec::from_iter(ben.forks())), (3, vec![(id(0), message(0, 2))]));
            reload(&mut ben);
        }
    }
}

#[test]
fn a_message_that_waited_is_not_applied_after_the_fork_is_found() {
    let [mut real, mut twin, mut ben, mut cy] = forked(true);
    let cys = add(&mut cy, 100);
    twin.receive(&cys).unwrap();
    let summary = twin.summary().unwrap();
    assert_eq!(ben.receive(&add(&mut twin, 30)).unwrap().waiting, 1);
    assert!(matches!(ben.receive(&summary), Err(NodeError::Fork(_))));
    assert_eq!(ben.receive(&cys).unwrap().refused, [FORK]);
    assert_eq!(ben.receive(&add(&mut real, 3)), Err(FORK));
    assert_eq!(ben.read(), 103);
}

#[test]
fn a_member_that_holds_the_other_version_is_refused_too() {
    let [_, mut twin, mut ben, mut cy] = forked(true);
    sync(&mut twin, &mut cy);
    assert_eq!(ben.receive(&cy.summary().unwrap()), Err(FORK));
    assert_eq!(ben.receive(&add(&mut cy, 100)), Err(FORK));
    assert_eq!(Vec::from_iter(ben.forks().map(|(replica, _)| replica)), [id(0), id(2)]);
}

#[test]
fn the_members_with_one_version_retire_the_forked_id_and_forget_the_fork() {
    for is_raised in [false, true] {
        let [mut real, twin, mut ben, mut cy] = forked(is_raised);
        assert_eq!(ben.receive(&twin.summary().unwrap()), Err(FORK));
        // Cy has not heard of the fork, and takes more of Ben's version. Ben gets that from Cy.
        add(&mut real, 4);
        sync(&mut real, &mut cy);
        add(&mut real, 8);
        ben.retire(id(0)).unwrap();
        settle(&mut [&mut ben, &mut cy]);
        ben.compact();
        assert_eq!((ben.read(), cy.read(), ben.forks().count()), (7, 7, 0));
        assert_eq!(ben.save().unwrap()[1], ben.format());

        sync(&mut real, &mut ben);
        assert_eq!((real.standing(), real.handed_back()), (Standing::Retired, Some(vec![vec![CounterOp::Add(8)]])));
    }
}

#[test]
fn the_save_of_a_node_that_knows_a_fork_is_frozen_in_format_3() {
    let [_, twin, mut ben, _] = forked(true);
    ben.receive(&twin.summary().unwrap()).unwrap_err();
    let hex = include_str!("frozen-3.hex").trim();
    let frozen: Vec<u8> =
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    let save = ben.save().unwrap();
    assert_eq!(save, frozen, "{}", save.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
    assert!(restarted::<Counter, Open>(&frozen).forks().eq([(id(0), message(0, 2))]));
}
