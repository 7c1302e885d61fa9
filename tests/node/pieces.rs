//! Snapshots in pieces.

use causeproof::node::Node;
use causeproof::types::{Text, TextOp};

use crate::support::*;

const BATCH: usize = 500;

/// A server with a long text and no log, and so many members that have nothing.
fn behind<const N: usize>() -> [Node<Text>; N] {
    let mut nodes = founders_in::<Text, N>(true);
    nodes.iter_mut().for_each(|node| node.limits_mut().batch_bytes = BATCH);
    // Random letters do not compress.
    let mut dice = Dice(1);
    let text: String = (0..10_000).map(|_| char::from(b'0' + dice.below(64) as u8)).collect();
    nodes[0].update(TextOp::insert(0, &text)).unwrap();
    nodes[0].trim_log(0);
    nodes
}

#[test]
fn a_snapshot_keeps_to_the_batch_and_the_receiver_keeps_its_own_updates() {
    let [mut server, mut laptop] = behind();
    laptop.update(TextOp::insert(0, "!")).unwrap();
    let steps = sync(&mut laptop, &mut server);
    assert!(steps.iter().all(|(frame, _)| frame.len() <= BATCH) && steps.len() < 60);
    assert_eq!((laptop.state().len(), server.state().len()), (10_001, 10_001));
}

#[test]
fn pieces_are_lost_repeated_and_reordered_while_the_sender_writes_and_serves_others() {
    for seed in 0..10 {
        let (mut nodes, mut dice) = (behind::<4>(), Dice(seed));
        let (mut in_flight, mut sent) = (Vec::<(usize, usize, Vec<u8>)>::new(), 0);
        while nodes.iter().any(|node| node.state().len() < 10_000) {
            if in_flight.len() < 3 {
                let from = 1 + dice.below(3);
                in_flight.push((from, 0, nodes[from].summary().unwrap()));
                nodes[0].update(TextOp::insert(0, "x")).unwrap();
                nodes[0].trim_log(0);
            }
            let pick = dice.below(in_flight.len());
            let (from, to, frame) =
                if dice.percent(10) { in_flight[pick].clone() } else { in_flight.swap_remove(pick) };
            if dice.percent(75) {
                in_flight.extend(nodes[to].receive(&frame).unwrap().reply.map(|reply| (to, from, reply)));
            }
            sent += 1;
            assert!(frame.len() <= BATCH && sent < 3_000, "seed {seed}");
        }
    }
}

#[test]
fn a_transfer_survives_both_sides_being_loaded_for_each_frame() {
    let mut nodes = behind::<2>();
    let (mut next, mut to) = (nodes[1].summary().ok(), 0);
    while let Some(frame) = next {
        next = nodes[to].receive(&frame).unwrap().reply;
        reload(&mut nodes[to]);
        to = 1 - to;
    }
    assert_eq!(nodes[1].state().len(), 10_000);
}

#[test]
fn a_sync_ends_though_one_side_forgets_the_transfer_after_each_frame() {
    for forgetful in [0, 1] {
        let mut nodes = behind::<2>();
        let (mut next, mut to, mut frames) = (nodes[1].summary().ok(), 0, 0);
        let start = nodes[1].save().unwrap();
        while let Some(frame) = next {
            next = nodes[to].receive(&frame).unwrap().reply;
            if forgetful == 0 {
                nodes[0].update(TextOp::insert(0, "x")).unwrap();
                reload(&mut nodes[0]);
            } else {
                nodes[1] = restarted(&start);
            }
            (to, frames) = (1 - to, frames + 1);
            assert!(frames < 20);
        }
    }
}

#[test]
fn a_snapshot_that_is_refused_at_its_last_piece_is_dropped_so_that_the_next_can_come() {
    let [mut server, mut laptop] = behind();
    let mut frame = server.receive(&laptop.summary().unwrap()).unwrap().reply.unwrap();
    let (crc, len) = (crc::Crc::<u32>::new(&crc::CRC_32_ISCSI), frame.len() - 4);
    let salt = crc.checksum(&frame[..len]) ^ u32::from_le_bytes(*frame.last_chunk().unwrap());
    frame[len - 100] ^= 1;
    let sum = crc.checksum(&frame[..len]) ^ salt;
    frame[len..].copy_from_slice(&sum.to_le_bytes());
    // An error would say that nothing has changed.
    let mut receipt = laptop.receive(&frame).unwrap();
    while let Some(reply) = receipt.reply {
        receipt = laptop.receive(&server.receive(&reply).unwrap().reply.unwrap()).unwrap();
    }
    assert_eq!(receipt.refused, [causeproof::wire::DecodeError::Checksum.into()]);
    sync(&mut laptop, &mut server);
    assert_eq!(laptop.state().len(), 10_000);
}

#[test]
fn a_node_that_is_not_raised_saves_the_pieces_that_it_has() {
    let ([mut server, _], [_, mut laptop]) = (behind(), founders::<Text, 2>());
    let mut next = laptop.summary().ok();
    while let Some(reply) = next.and_then(|frame| server.receive(&frame).unwrap().reply) {
        next = laptop.receive(&reply).unwrap().reply;
        reload(&mut laptop);
    }
    assert_eq!((laptop.state().len(), laptop.format()), (10_000, 1));
}
