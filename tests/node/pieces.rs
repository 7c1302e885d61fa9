//! Snapshots in pieces.

use causeproof::node::Node;
use causeproof::types::{Text, TextOp};

use crate::support::*;

const BATCH: usize = 500;

/// A server with a long text and no log, and so many members that have nothing.
fn behind<const N: usize>() -> [Node<Text>; N] {
    behind_in(true)
}

fn behind_in<const N: usize>(is_raised: bool) -> [Node<Text>; N] {
    let mut nodes = founders_in::<Text, N>(is_raised);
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

/// A member that syncs with a server, one trip at a time.
struct Follower {
    node: Node<Text>,
    next: Option<Vec<u8>>,
}

impl Follower {
    fn new(node: Node<Text>) -> Self {
        Self { node, next: None }
    }

    /// Sends the server one frame, and takes its answer. Returns the answer's length.
    fn trip(&mut self, server: &mut Node<Text>) -> usize {
        let frame = self.next.take().unwrap_or_else(|| self.node.summary().unwrap());
        let Some(answer) = server.receive(&frame).unwrap().reply else { return 0 };
        let receipt = self.node.receive(&answer).unwrap();
        assert_eq!(receipt.refused, []);
        self.next = receipt.reply;
        answer.len()
    }

    fn has_the_text(&self) -> bool {
        self.node.state().len() >= 10_000
    }
}

fn type_a_letter(node: &mut Node<Text>) {
    node.update(TextOp::insert(0, "x")).unwrap();
}

#[test]
fn many_peers_each_take_one_snapshot_while_all_of_them_write() {
    let [mut server, peers @ ..] = behind::<13>();
    let mut peers = peers.map(Follower::new);
    let mut sent = [0; 12];
    while !peers.iter().all(Follower::has_the_text) {
        for (peer, sent) in peers.iter_mut().zip(&mut sent) {
            if *sent == 0 {
                type_a_letter(&mut peer.node);
            }
            type_a_letter(&mut server);
            if !peer.has_the_text() {
                *sent += peer.trip(&mut server);
            }
            assert!(*sent < 30_000, "a transfer has started again");
        }
    }
}

#[test]
fn a_peer_is_served_though_four_others_have_left_their_transfers_unfinished() {
    let [mut server, mut laptop, absent @ ..] = behind::<6>();
    for peer in absent {
        type_a_letter(&mut server);
        Follower::new(peer).trip(&mut server);
    }
    // The snapshots that are kept are now too old for the log.
    server.update(TextOp::insert(0, &"y".repeat(100_000))).unwrap();
    server.trim_log(0);
    sync(&mut laptop, &mut server);
    assert_eq!(laptop.replica().clock(), server.replica().clock());
}

#[test]
fn a_peer_catches_up_with_a_server_that_writes_and_trims_at_each_step() {
    for is_raised in [false, true] {
        let [mut server, laptop] = behind_in(is_raised);
        let mut laptop = Follower::new(laptop);
        let mut sent = 0;
        loop {
            sent += laptop.trip(&mut server);
            assert!(sent < 20_000, "a second snapshot has been sent");
            // In format 1, the snapshot itself leaves the two level until the next update.
            if laptop.node.replica().clock() == server.replica().clock() && server.state().len() > 10_000 {
                break;
            }
            type_a_letter(&mut server);
            type_a_letter(&mut server);
            server.trim_log(0);
        }
        server.trim_log(0);
        assert_eq!(server.log_len(), 0);
    }
}

#[test]
fn a_peer_that_never_finishes_keeps_only_so_much_in_the_log() {
    let [mut server, laptop] = behind();
    let allowance = 4 * server.snapshot().unwrap().len() + BATCH;
    Follower::new(laptop).trip(&mut server);
    let mut most = 0;
    for _ in 0..60 {
        server.update(TextOp::insert(0, &"y".repeat(1000))).unwrap();
        server.trim_log(0);
        most = most.max(server.log_bytes());
    }
    assert!((allowance / 2..=allowance).contains(&most));
    assert_eq!(server.log_len(), 0);
}
