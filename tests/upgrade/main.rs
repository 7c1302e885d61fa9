//! A data type changes while it has files and peers.
//!
//! [`v1`], [`v2`] and [`v3`] are one shop, as three releases of an application declare it.

mod boards;
mod chains;
mod checker;
mod fields;
mod forged;
mod frozen;
mod ids;
mod jobs;
mod kept;
mod lattices;
mod migrations;
mod nodes;
mod probe;
mod programs;
mod revocable;
mod simulation;
mod v1;
mod v2;
mod v3;
mod wrappers;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError, Receipt};
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::CounterOp::Add;
use causeproof::types::{MapOp, RegisterOp};
use causeproof::wire::{DecodeError, Portable};

use crate::v2::assert_holds_old_ops;

const DOCUMENT: DocumentId = DocumentId::named("shop");

const NEEDS_2: DecodeError = DecodeError::NewerVersion { found: 2, known: 1 };

fn identity(id: u64) -> Identity {
    Identity::assume_unused(ReplicaId::new(id))
}

fn replica<T: Portable>(id: u64) -> Replica<T> {
    Replica::new(DOCUMENT, identity(id))
}

/// Applies the message of a frame.
fn hear<T: Portable>(replica: &mut Replica<T>, frame: &[u8]) -> Result<(), DecodeError> {
    replica.admit(&Message::decode(frame, DOCUMENT)?).unwrap().apply();
    Ok(())
}

fn write<T: Portable>(replica: &mut Replica<T>, op: T::Op) -> Vec<u8> {
    replica.update(op).unwrap().to_bytes().unwrap()
}

/// One of the nodes `0..count`.
fn founder<T: Portable>(id: u64, count: u64) -> Node<T> {
    Node::found(DOCUMENT, identity(id), &Vec::from_iter((0..count).map(ReplicaId::new)))
}

fn resumed<T: Portable>(save: &[u8]) -> Result<Node<T>, NodeError> {
    Node::resume(save, DOCUMENT, Latest::vouch())
}

/// A node of any version.
trait Peer {
    fn take(&mut self, frame: &[u8]) -> Result<Receipt, NodeError>;
    fn ask(&self) -> Vec<u8>;
}

impl<T: Portable> Peer for Node<T> {
    fn take(&mut self, frame: &[u8]) -> Result<Receipt, NodeError> {
        self.receive(frame)
    }

    fn ask(&self) -> Vec<u8> {
        self.summary().unwrap()
    }
}

/// Runs a sync to its end, and returns all that either side refused.
fn sync(from: &mut dyn Peer, to: &mut dyn Peer) -> Vec<NodeError> {
    converse(from.ask(), from, to)
}

fn converse<'a>(mut frame: Vec<u8>, mut from: &'a mut dyn Peer, mut to: &'a mut dyn Peer) -> Vec<NodeError> {
    let mut refused = Vec::new();
    for _ in 0..200 {
        let Ok(receipt) = to.take(&frame).map_err(|error| refused.push(error)) else { return refused };
        refused.extend(receipt.refused);
        let Some(reply) = receipt.reply else { return refused };
        (frame, from, to) = (reply, to, from);
    }
    panic!("the sync does not end");
}

/// Lets each node learn that every other has all that any has.
fn settle<T: Portable>(nodes: &mut [Node<T>]) {
    for _ in 0..3 {
        for node in nodes.iter_mut() {
            node.acknowledge().unwrap();
        }
        let (first, rest) = nodes.split_first_mut().unwrap();
        for other in rest {
            assert_eq!(sync(first, other), []);
        }
    }
}

/// Nodes in format 2, which know each other's versions.
fn acquainted<T: Portable, const N: usize>() -> [Node<T>; N] {
    let mut nodes = std::array::from_fn(|id| founder::<T>(id as u64, N as u64));
    for node in &mut nodes {
        node.raise_format();
    }
    settle(&mut nodes);
    nodes
}

/// The error of a `Finish` that waits for this member.
fn awaiting(member: u64) -> NodeError {
    UpdateError::NotStable { awaiting: Some(ReplicaId::new(member)) }.into()
}

/// Updates to every part of version 1. They leave 5 sold, a price of 250, and 7 on shelf 1 alone.
fn old_ops() -> [v1::ShopOp; 5] {
    use v1::ShopOp::{Price, Shelves, Sold};
    let stock = |shelf, amount| Shelves(MapOp::Update(shelf, v1::ShelfOp::Stock(Add(amount))));
    [Sold(Add(5)), Price(RegisterOp::Write(250)), stock(1, 7), stock(2, 9), Shelves(MapOp::Remove(2))]
}
