//! Syncs carry everything, retirements become final, and what cannot go on says so. All of it holds in both formats.

use std::collections::VecDeque;

use causeproof::node::{Node, NodeError, Standing};
use causeproof::types::{Counter, CounterOp, Text, TextOp};

use crate::support::*;

const FORMATS: [bool; 2] = [false, true];

#[test]
fn a_node_answers_messages_or_a_snapshot_that_it_cannot_use() {
    for (is_raised, trims) in FORMATS.into_iter().flat_map(|raised| [(raised, false), (raised, true)]) {
        let [mut server, mut laptop, mut phone] = founders_in::<Counter, 3>(is_raised);
        server.receive(&add(&mut phone, 1)).unwrap();
        if trims {
            server.trim_log(0);
        }
        laptop.retire(id(2)).unwrap();
        add(&mut laptop, 100);
        sync(&mut laptop, &mut server);
        assert_eq!((server.read(), laptop.read()), (101, 100));
        server.acknowledge().unwrap();
        sync(&mut laptop, &mut server);
        assert_eq!(laptop.read(), 101);
    }
}

#[test]
fn two_nodes_that_cannot_use_each_others_messages_stop_answering() {
    for is_raised in FORMATS {
        let [mut a, mut b, mut c, mut d] = founders_in::<Counter, 4>(is_raised);
        a.retire(id(2)).unwrap();
        b.retire(id(3)).unwrap();
        a.receive(&add(&mut d, 1)).unwrap();
        b.receive(&add(&mut c, 10)).unwrap();
        assert!(sync(&mut a, &mut b).len() <= 5);
        assert_eq!((a.read(), b.read()), (1, 10));
        let _lost = (a.acknowledge(), b.acknowledge());
        sync(&mut a, &mut b);
        assert_eq!((a.read(), b.read()), (11, 11));
    }
}

#[test]
fn a_summary_that_is_longer_than_a_batch_still_brings_a_batch() {
    let [mut server, mut laptop] = founders::<Counter, 2>();
    for number in 0..40 {
        let (mut visitor, _) = join(&mut server, wide(number));
        server.receive(&add(&mut visitor, 1)).unwrap();
    }
    sync(&mut laptop, &mut server);
    server.raise_format();
    server.limits_mut().batch_bytes = 600;
    (0..300).for_each(|_| drop(add(&mut server, 1)));
    assert!(server.summary().unwrap().len() > 600);
    assert!(sync(&mut laptop, &mut server).len() < 30);
    assert_eq!(laptop.read(), 340);
}

/// A visitor comes on each tick, writes once, and is retired after `stay` ticks, having acknowledged nothing. The link
/// between the two lasting members takes a tick. Returns the longest that the server's log gets.
fn turnover(is_raised: bool, stay: usize) -> usize {
    let [mut server, mut replica] = founders_in::<Counter, 2>(is_raised);
    let (mut to_replica, mut to_server) = (Vec::<Vec<u8>>::new(), Vec::<Vec<u8>>::new());
    let (mut visitors, mut longest) = (VecDeque::new(), 0);
    for tick in 0..100 {
        let (for_replica, for_server) = (std::mem::take(&mut to_replica), std::mem::take(&mut to_server));
        let (mut visitor, joined) = join(&mut server, 100 + tick);
        let edit = add(&mut visitor, 1);
        server.receive(&edit).unwrap();
        to_replica.extend([joined, edit]);
        visitors.push_back(visitor.id());
        if visitors.len() > stay {
            to_replica.push(server.retire(visitors.pop_front().unwrap()).unwrap());
        }
        for_server.iter().for_each(|frame| drop(server.receive(frame).unwrap()));
        for_replica.iter().for_each(|frame| drop(replica.receive(frame).unwrap()));
        to_server.extend(replica.acknowledge().unwrap());
        to_replica.extend(server.acknowledge().unwrap());
        server.compact();
        longest = server.log_len().max(longest);
    }
    longest
}

#[test]
fn retirements_become_final_under_steady_turnover_though_the_visits_overlap() {
    for is_raised in FORMATS {
        for (stay, bound) in [(0, 20), (1, 45), (3, 100)] {
            let longest = turnover(is_raised, stay);
            assert!(longest <= bound, "with visits of {stay} ticks, the log reaches {longest} messages");
        }
    }
}

/// Node 0 has retired node 2, and then each of `relays` others, each of which was welcomed before the retirement of
/// the one before. An update of node 2 is passed along them to node 1, which has acknowledged all but the last
/// retirement. Returns nodes 0 and 1.
fn relayed(relays: u64) -> [Node<Counter>; 2] {
    let [mut server, mut member, mut holder] = founders::<Counter, 3>();
    add(&mut holder, 7);
    for number in 3..3 + relays {
        let (mut next, _) = join(&mut server, number);
        server.receive(&next.acknowledge().unwrap().unwrap()).unwrap();
        sync(&mut next, &mut holder);
        next.acknowledge().unwrap();
        sync(&mut member, &mut server);
        let retirement = server.retire(holder.id()).unwrap();
        member.receive(&retirement).unwrap();
        server.receive(&member.acknowledge().unwrap().unwrap()).unwrap();
        holder = next;
    }
    add(&mut member, 100);
    server.retire(holder.id()).unwrap();
    sync(&mut member, &mut holder);
    member.acknowledge().unwrap();
    [server, member]
}

#[test]
fn a_retirement_waits_for_those_of_the_members_that_could_pass_its_messages_on() {
    for relays in 1..=3 {
        let [mut server, mut member] = relayed(relays);
        settle(&mut [&mut server, &mut member]);
        assert_eq!((server.read(), member.read(), member.standing()), (107, 107, Standing::Member), "{relays}");
    }
}

#[test]
fn a_member_that_takes_a_message_through_a_longer_chain_is_told_and_loses_nothing() {
    let [mut server, mut member] = relayed(4);
    let receipt = server.receive(&member.summary().unwrap()).unwrap();
    assert_eq!(receipt.refused, [NodeError::ShutOut(message(2, 1))]);
    assert_eq!(member.receive(&receipt.reply.unwrap()), Err(NodeError::ShutOut(message(2, 1))));
    server.retire(id(1)).unwrap();
    member.receive(&server.summary().unwrap()).unwrap();
    assert_eq!((server.read(), member.handed_back()), (0, Some(vec![vec![CounterOp::Add(100)]])));
}

#[test]
fn a_sync_says_when_retirements_have_left_no_member() {
    for is_raised in FORMATS {
        let [mut a, mut b] = founders_in::<Counter, 2>(is_raised);
        a.retire(id(0)).unwrap();
        b.retire(id(1)).unwrap();
        sync(&mut a, &mut b);
        assert!(sync(&mut a, &mut b).iter().all(|(_, receipt)| receipt.refused == [NodeError::NoMemberLeft]));
    }
}

#[test]
fn a_sync_names_a_newcomer_that_cannot_vouch_for_what_it_started_with() {
    let [mut a, _silent, mut retiring] = founders::<Counter, 3>();
    add(&mut retiring, 7);
    for frame in [a.retire(id(2)).unwrap(), a.welcome(id(3)).unwrap()] {
        retiring.receive(&frame).unwrap();
    }
    let mut newcomer = Node::<Counter>::from_snapshot(&retiring.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();
    add(&mut newcomer, 1);
    assert_eq!(sync(&mut a, &mut newcomer)[1].1.refused, [NodeError::Unvouched(message(2, 1))]);
}

#[test]
fn in_a_schism_nothing_is_handed_back_that_the_own_side_counts() {
    for is_raised in FORMATS {
        let [mut ada, mut ben, mut cy] = founders_in::<Counter, 3>(is_raised);
        ben.retire(id(0)).unwrap();
        ben.retire(id(2)).unwrap();
        cy.receive(&add(&mut ada, 5)).unwrap();
        cy.receive(&ada.retire(id(1)).unwrap()).unwrap();
        for node in [&mut ada, &mut cy] {
            assert_eq!(node.receive(&ben.summary().unwrap()), Err(NodeError::Schism(id(1))));
            assert_eq!((node.standing(), node.read()), (Standing::Member, 5));
        }
    }
}

#[test]
fn nodes_that_are_loaded_for_each_request_acknowledge_an_update_once() {
    for is_raised in FORMATS {
        let [mut a, mut b] = founders_in::<Counter, 2>(is_raised);
        b.receive(&add(&mut a, 1)).unwrap();
        reload(&mut b);
        a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
        reload(&mut a);
        assert_eq!(a.acknowledge(), Ok(None));
    }
}

#[test]
fn a_node_that_is_loaded_for_each_request_drops_tombstones_as_one_in_memory_does() {
    let run = |is_raised: bool, reloads: bool| {
        let [mut ada, mut ben] = founders_in::<Text, 2>(is_raised);
        let mut acknowledgement = None::<Vec<u8>>;
        for _ in 0..100 {
            let frame = ada.update_all([TextOp::insert(0, "x"), TextOp::delete(0, 1)]).unwrap();
            if reloads {
                reload(&mut ada);
            }
            acknowledgement.iter().for_each(|frame| drop(ada.receive(frame).unwrap()));
            ada.compact();
            ben.receive(&frame).unwrap();
            acknowledgement = ben.acknowledge().unwrap();
        }
        ada.save().unwrap()
    };
    FORMATS.into_iter().for_each(|is_raised| assert_eq!(run(is_raised, true), run(is_raised, false)));
}

#[test]
fn a_tombstone_that_a_peer_may_still_need_outlives_a_reload() {
    let [mut ada, mut ben] = founders::<Text, 2>();
    for op in [TextOp::insert(0, "abc"), TextOp::delete(0, 1)] {
        ben.receive(&ada.update(op).unwrap()).unwrap();
    }
    ada.receive(&ben.acknowledge().unwrap().unwrap()).unwrap();
    ada.update(TextOp::delete(1, 1)).unwrap();
    reload(&mut ada);
    ada.compact();
    ada.receive(&ben.update(TextOp::insert(2, "!")).unwrap()).unwrap();
    assert_eq!(ada.state(), "b!");
}
