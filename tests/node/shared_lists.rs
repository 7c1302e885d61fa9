//! Skips in the log that share one list of counts.

use causeproof::clock::Open;
use causeproof::node::Node;
use causeproof::types::Counter;

use crate::support::*;

/// Skips share a list only if it is long.
const WRITERS: usize = 16;

/// Founders with wide ids. The first 16 write.
fn group() -> Vec<Node<Counter>> {
    let all: Vec<_> = (0..20).map(|number| id(wide(number))).collect();
    let mut nodes: Vec<_> = all.iter().map(|one| Node::found(DOCUMENT, identity(one.get()), &all)).collect();
    nodes.iter_mut().for_each(Node::raise_format);
    nodes
}

fn give(nodes: &mut [Node<Counter>], frames: &[Vec<u8>]) {
    nodes.iter_mut().for_each(|node| frames.iter().for_each(|frame| drop(node.receive(frame).unwrap())));
}

/// Each writer makes an update, which all get. Returns the acknowledgements, which nobody has yet.
fn round(nodes: &mut [Node<Counter>]) -> Vec<Vec<u8>> {
    let updates: Vec<_> = nodes[..WRITERS].iter_mut().map(|node| add(node, 1)).collect();
    give(nodes, &updates);
    nodes.iter_mut().map(|node| node.acknowledge().unwrap().unwrap()).collect()
}

/// Has `behind` learn from the log of `server` all that the frames themselves would have told it.
fn assert_passes_on(server: &mut Node<Counter>, behind: &mut Node<Counter>, frames: &[Vec<u8>]) {
    let mut told = [restarted(&behind.save().unwrap())];
    give(&mut told, frames);
    assert!(sync(behind, server).iter().all(|(_, step)| step.refused.is_empty()));
    let clock = told[0].replica().clock();
    assert_eq!((behind.read(), behind.replica().clock(), behind.stable()), (told[0].read(), clock, told[0].stable()));
}

#[test]
fn skips_that_share_the_lists_of_several_compactions_are_counted_saved_and_passed_on() {
    let (mut nodes, mut all) = (group(), Vec::new());
    for _ in 0..3 {
        let skips = round(&mut nodes);
        give(&mut nodes[18..19], &skips);
        // Only the writers' skips become stable, through their next updates.
        give(&mut nodes, &skips[..WRITERS]);
        nodes[18].compact();
        all.extend(skips);
    }
    let [.., server, behind] = &mut nodes[..] else { unreachable!() };
    assert!(server.log_bytes() < server.log_len() * all[0].len() / 2);
    assert_passes_on(&mut restarted(&server.save().unwrap()), &mut restarted(&behind.save().unwrap()), &all);
    assert_passes_on(server, behind, &all);
    assert_eq!(restarted::<Counter, Open>(&server.save().unwrap()).log_bytes(), server.log_bytes());
}

#[test]
fn an_update_keeps_its_own_list_and_so_does_a_skip_that_shows_more_than_is_stable() {
    let mut nodes = group();
    let updates: Vec<_> = nodes[..WRITERS].iter_mut().map(|node| add(node, 1)).collect();
    give(&mut nodes, &updates);
    let mut frames = vec![add(&mut nodes[16], 100)];
    give(&mut nodes[17..18], &frames);
    frames.extend(nodes.iter_mut().filter_map(|node| node.acknowledge().unwrap()));
    give(&mut nodes[18..19], &frames);
    let (shown, [.., server, behind]) = (nodes[17].replica().clock().clone(), &mut nodes[..]) else { unreachable!() };
    server.compact();
    assert!(server.log_bytes() < frames.concat().len() / 2);
    assert_passes_on(server, behind, &frames);
    assert!(behind.awaited(&shown).all(|member| member != id(wide(17))));
}
