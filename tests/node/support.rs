use causeproof::clock::{DocumentId, Group, MessageId, ReplicaId};
use causeproof::node::{Node, Receipt};
use causeproof::replica::{Identity, Latest};
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::Portable;

pub(crate) const DOCUMENT: DocumentId = DocumentId::new(7);

pub(crate) fn id(number: u64) -> ReplicaId {
    ReplicaId::new(number)
}

pub(crate) fn message(author: u64, number: u64) -> MessageId {
    MessageId::new(id(author), number)
}

pub(crate) fn identity(number: u64) -> Identity {
    Identity::assume_unused(id(number))
}

/// The founders of a document, numbered from 0.
pub(crate) fn founders<T: Portable, const N: usize>() -> [Node<T>; N] {
    let all: Vec<_> = (0..N as u64).map(id).collect();
    std::array::from_fn(|at| Node::found(DOCUMENT, identity(at as u64), &all))
}

pub(crate) fn add(node: &mut Node<Counter>, amount: i64) -> Vec<u8> {
    node.update(CounterOp::Add(amount)).unwrap()
}

pub(crate) fn restarted<T: Portable, G: Group>(save: &[u8]) -> Node<T, G> {
    Node::resume(save, DOCUMENT, Latest::vouch()).unwrap()
}

/// Whether a node has found a fork, and holds what it did before.
pub(crate) fn only_remembers_a_fork(node: &Node<Counter>, before: &Node<Counter>) -> bool {
    node.forks().count() > before.forks().count() && node.snapshot() == before.snapshot() && node.waiting().len() == 0
}

/// Runs a sync that `a` starts to its end. Returns each frame with its receipt.
pub(crate) fn sync<T: Portable, G: Group>(a: &mut Node<T, G>, b: &mut Node<T, G>) -> Vec<(Vec<u8>, Receipt)> {
    let (mut steps, mut next) = (Vec::new(), Some(a.summary().unwrap()));
    let (mut to, mut from) = (b, a);
    while let Some(frame) = next {
        let receipt = to.receive(&frame).unwrap();
        next = receipt.reply.clone();
        steps.push((frame, receipt));
        (to, from) = (from, to);
        assert!(steps.len() < 10_000, "the sync does not end");
    }
    steps
}

/// Acknowledges and syncs until nothing changes.
pub(crate) fn settle<T: Portable, G: Group>(nodes: &mut [&mut Node<T, G>]) {
    for _ in 0..50 {
        let view = |nodes: &[&mut Node<T, G>]| -> Vec<_> {
            nodes.iter().map(|node| (node.replica().clock().clone(), node.standing())).collect()
        };
        let before = view(nodes);
        for a in 0..nodes.len() {
            nodes[a].acknowledge().unwrap();
            for b in 0..nodes.len() {
                if let Ok([a, b]) = nodes.get_disjoint_mut([a, b]) {
                    sync(a, b);
                }
            }
        }
        if view(nodes) == before {
            return;
        }
    }
    panic!("the nodes never fall silent");
}

/// An envelope with its content edited and its checksum made right again.
pub(crate) fn resealed(frame: &[u8], edit: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut content = frame[..frame.len() - 4].to_vec();
    edit(&mut content);
    let sum = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&content);
    [content, sum.to_le_bytes().into()].concat()
}

/// SplitMix64.
pub(crate) struct Dice(pub(crate) u64);

impl Dice {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub(crate) fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }
}

/// As [`founders`], in format 2 if `is_raised`.
pub(crate) fn founders_in<T: Portable, const N: usize>(is_raised: bool) -> [Node<T>; N] {
    let mut nodes = founders();
    nodes.iter_mut().filter(|_| is_raised).for_each(Node::raise_format);
    nodes
}

/// Welcomes a newcomer, and starts it. Returns it and the frame of its join.
pub(crate) fn join<T: Portable>(sponsor: &mut Node<T>, number: u64) -> (Node<T>, Vec<u8>) {
    let frame = sponsor.welcome(id(number)).unwrap();
    (Node::from_snapshot(&sponsor.snapshot().unwrap(), DOCUMENT, identity(number)).unwrap(), frame)
}

pub(crate) fn reload<T: Portable>(node: &mut Node<T>) {
    let limits = *node.limits();
    *node = restarted(&node.save().unwrap());
    *node.limits_mut() = limits;
}

/// A number as wide as a random id.
pub(crate) fn wide(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1 << 63
}
