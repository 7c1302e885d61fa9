//! A node with an empty inbox takes a shorter path for a frame that lists no changed count. No caller can tell.

use std::collections::VecDeque;

use causeproof::node::{Node, NodeError};
use causeproof::types::{Text, TextOp};

use crate::support::*;

/// One member twice. A stranger's message waits for ever in the inbox of the second.
struct Twins([Node<Text>; 2]);

impl Twins {
    fn of<const N: usize>() -> Self {
        let mut stranger = Node::<Text>::found(DOCUMENT, identity(99), &[id(99)]);
        let [_, second] = [(); 2].map(|()| stranger.update(TextOp::insert(0, "?")).unwrap());
        let mut twins = [(); 2].map(|()| founders_in::<Text, N>(true).into_iter().next().unwrap());
        assert_eq!(twins[1].receive(&second).unwrap().waiting, 1);
        Self(twins)
    }

    fn both<X: PartialEq + std::fmt::Debug>(&mut self, step: impl FnMut(&mut Node<Text>) -> X) -> X {
        let [short, long] = self.0.each_mut().map(step);
        assert_eq!(short, long);
        short
    }
}

fn typed(node: &mut Node<Text>) -> Vec<u8> {
    node.update(TextOp::insert(node.state().len(), "a")).unwrap()
}

#[test]
fn both_paths_give_the_same_receipts_frames_and_saves() {
    let (mut short, mut retired) = (0, 0);
    for seed in 0..12 {
        let (mut dice, mut twins) = (Dice(seed), Twins::of::<4>());
        let [_, mut others @ ..] = founders_in::<Text, 4>(true);
        let mut queues: [VecDeque<Vec<u8>>; 4] = Default::default();
        for step in 0..150 {
            let (at, action, repeats) = (dice.below(4), dice.below(10), 1 + dice.below(3));
            let write = |node: &mut Node<Text>| -> Vec<Vec<u8>> {
                match action {
                    _ if step == 60 => node.retire(id(1 + seed % 3)).into_iter().collect(),
                    0..3 => {
                        let keystroke = |_| node.update(TextOp::insert(node.state().len(), "a")).ok();
                        (0..repeats).filter_map(keystroke).collect()
                    }
                    3..5 => node.acknowledge().into_iter().flatten().collect(),
                    _ => Vec::new(),
                }
            };
            let written = if at == 0 { twins.both(write) } else { write(&mut others[at - 1]) };
            // Each frame also comes back to its author, and some come twice or early.
            queues.iter_mut().for_each(|queue| queue.extend(written.clone()));
            while action >= 5
                && let Some(frame) = queues[at].remove(usize::from(dice.percent(5)))
            {
                queues[at].extend(dice.percent(10).then(|| frame.clone()));
                if at > 0 {
                    drop(others[at - 1].receive(&frame));
                    continue;
                }
                let is_empty = twins.0[0].waiting().len() == 0;
                let applied = twins.both(|node| node.receive(&frame)).map_or(0, |receipt| receipt.applied);
                short += u64::from(is_empty && frame[0] == 0x90 && frame[3] == 0) * applied;
            }
            twins.both(|node| (node.standing(), node.members().collect::<Vec<_>>()));
        }
        twins.both(|node| (node.acknowledge().ok(), node.summary().ok(), node.save().unwrap()));
        retired += usize::from(twins.0[0].members().count() == 3);
    }
    assert!(short > 200 && retired > 6, "{short} frames took the short path, and {retired} runs had a retirement");
}

#[test]
fn an_invalid_sequel_is_refused_by_its_cause() {
    let (mut twins, [_, mut author]) = (Twins::of::<2>(), founders_in::<Text, 2>(true));
    let [_, mut fork] = founders_in::<Text, 2>(true);
    let first = author.update(TextOp::insert(0, "abc")).unwrap();
    typed(&mut fork);
    let (stray, second) = (typed(&mut fork), typed(&mut author));
    twins.both(|node| node.receive(&first)).unwrap();
    let before = twins.both(|node| node.save());
    let refusal = twins.both(|node| node.receive(&stray));
    assert!(matches!(refusal, Err(NodeError::Invalid(id, _)) if id == message(1, 2)), "{refusal:?}");
    assert_eq!(twins.both(|node| node.save()), before);
    assert_eq!(twins.both(|node| node.receive(&second)).unwrap().applied, 1);
    assert_eq!(twins.both(|node| node.receive(&stray)), Err(NodeError::Fork(message(1, 2))));
}

#[test]
fn a_sequel_under_the_nodes_own_id_is_a_fork() {
    let (mut twins, [mut fork, _]) = (Twins::of::<2>(), founders_in::<Text, 2>(true));
    assert_eq!(twins.both(typed), typed(&mut fork));
    let second = typed(&mut fork);
    assert_eq!(twins.both(|node| node.receive(&second)), Err(NodeError::Fork(message(0, 2))));
}

#[test]
fn a_retiring_members_sequel_waits_for_a_member_to_vouch() {
    let (mut twins, [_, mut author, _]) = (Twins::of::<3>(), founders_in::<Text, 3>(true));
    let (first, second) = (typed(&mut author), typed(&mut author));
    twins.both(|node| (node.receive(&first).unwrap(), node.retire(id(1)).unwrap()));
    assert_eq!(twins.both(|node| node.receive(&second)).unwrap().waiting, 1);
}
