//! In format 2, bytes grow with what is new and with who is present. `benches/peers` has the times.

use causeproof::node::Node;
use causeproof::types::{Counter, Text, TextOp};

use crate::support::*;

fn type_one(node: &mut Node<Text>) -> Vec<u8> {
    node.update(TextOp::insert(0, "x")).unwrap()
}

#[test]
fn members_that_have_left_are_in_no_message_and_no_summary() {
    let sizes = |visitors: u64| {
        let [mut server, mut laptop] = founders_in::<Counter, 2>(true);
        for number in 1..=visitors {
            let (mut visitor, _) = join(&mut server, wide(number));
            server.receive(&add(&mut visitor, 1)).unwrap();
            server.retire(visitor.id()).unwrap();
            settle(&mut [&mut server, &mut laptop]);
            server.compact();
        }
        laptop.receive(&add(&mut server, 1)).unwrap();
        settle(&mut [&mut server, &mut laptop]);
        laptop.compact();
        reload(&mut laptop);
        let (mut last, _) = join(&mut server, wide(0));
        let frames = [add(&mut server, 1), add(&mut laptop, 1), add(&mut last, 1), last.summary().unwrap()];
        let steps = [sync(&mut last, &mut laptop), sync(&mut laptop, &mut server)].concat();
        assert_eq!(laptop.read(), i128::from(visitors) + 4);
        frames.into_iter().chain(steps.into_iter().map(|(frame, _)| frame)).map(|frame| frame.len()).max().unwrap()
    };
    assert!(sizes(50) <= sizes(1) + 8, "{} bytes, and {} after one visitor", sizes(50), sizes(1));
}

/// A server and so many members, each of which has written once and acknowledged all. They do so in turn, or at once.
fn crowd(members: u64, in_turn: bool) -> Vec<Node<Text>> {
    let ids: Vec<_> = (0..members).map(|number| id(wide(number))).collect();
    let mut nodes: Vec<_> = ids.iter().map(|own| Node::found(DOCUMENT, identity(own.get()), &ids)).collect();
    nodes.iter_mut().for_each(Node::raise_format);
    let writes: [fn(&mut Node<Text>) -> _; 2] = [|node| Some(type_one(node)), |node| node.acknowledge().unwrap()];
    for write in writes {
        let mut frames = Vec::new();
        for at in 0..nodes.len() {
            frames.extend(write(&mut nodes[at]));
            if in_turn || at + 1 == nodes.len() {
                frames
                    .drain(..)
                    .for_each(|frame| nodes.iter_mut().for_each(|node| drop(node.receive(&frame).unwrap())));
            }
        }
    }
    nodes.iter_mut().for_each(Node::compact);
    nodes
}

#[test]
fn with_everything_acknowledged_a_snapshot_and_memory_grow_in_step_with_the_members() {
    for in_turn in [false, true] {
        let sizes = |members| {
            let node = crowd(members, in_turn).swap_remove(0);
            let snapshot = node.snapshot().unwrap().len() as i64;
            (snapshot, -allocation_counter::measure(move || drop(node)).bytes_current)
        };
        let (few, many) = (sizes(20), sizes(80));
        assert!(many.0 <= 5 * few.0 && many.1 <= 5 * few.1, "{few:?} for 20 members, and {many:?} for 80");
    }
}

#[test]
fn an_edit_among_many_lists_only_those_that_its_author_has_newly_heard() {
    let mut nodes = crowd(40, true);
    let mut send = |from: usize| {
        let frame = type_one(&mut nodes[from]);
        nodes.iter_mut().for_each(|node| drop(node.receive(&frame).unwrap()));
        frame.len()
    };
    let lens = [0, 1, 2, 0, 1, 2].map(&mut send);
    assert!(lens[3..].iter().all(|len| *len <= 64), "{lens:?}");
}

#[test]
fn acknowledgements_that_share_a_list_are_saved_and_passed_on() {
    let ids: Vec<_> = (0..24).map(|number| id(wide(number))).collect();
    let mut nodes: Vec<_> = ids.iter().map(|own| Node::found(DOCUMENT, identity(own.get()), &ids)).collect();
    nodes.iter_mut().for_each(Node::raise_format);
    // The last two only read, so an acknowledgement is their first message.
    let updates: Vec<_> = nodes[..22].iter_mut().map(type_one).collect();
    nodes.iter_mut().for_each(|node| updates.iter().for_each(|frame| drop(node.receive(frame).unwrap())));
    let skips: Vec<_> = nodes.iter_mut().map(|node| node.acknowledge().unwrap().unwrap()).collect();
    let [server, deaf, others @ ..] = nodes.as_mut_slice() else { unreachable!() };
    skips.iter().for_each(|frame| drop(server.receive(frame).unwrap()));
    server.compact();
    assert!(server.log_len() == 24 && server.log_bytes() < skips.concat().len() / 5);
    reload(server);
    assert!(skips.iter().all(|frame| server.receive(frame).unwrap().duplicates == 1));

    assert!(sync(deaf, server).iter().all(|(_, receipt)| receipt.refused.is_empty()));
    assert_eq!(deaf.stable(), server.stable());
    assert!(skips.iter().all(|frame| deaf.receive(frame).unwrap().duplicates == 1));
    deaf.receive(&type_one(&mut others[21])).unwrap();
    sync(server, deaf);
    assert_eq!((server.state().len(), deaf.state().len()), (23, 23));
}
