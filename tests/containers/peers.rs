//! A watched replica and a watched node, behind one interface.

use causeproof::clock::{DocumentId, Group, VectorClock};
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::{Changes, Growable, Watched};
use causeproof::wire::Portable;

use crate::reference::Counts;
use crate::subjects::{Document, Roomy, RoomyOp, Trio, id};

pub(crate) const DOCUMENT: DocumentId = DocumentId::DEFAULT;

pub(crate) trait Peer: Sized {
    type Data: Document;
    /// Whether it learns what is stable only when it compacts.
    const IS_OPEN: bool;

    fn start(member: usize) -> Self;
    fn state(&self) -> &Self::Data;
    fn counts(&self) -> Counts;
    fn write(&mut self, ops: Vec<<Self::Data as causeproof::crdt::Crdt>::Op>) -> Result<Vec<u8>, UpdateError>;
    fn take(&mut self, frame: &[u8]);
    fn changes(&mut self) -> Changes<Self::Data, Growable>;
    fn tidy(&mut self);
    fn bytes(&self) -> Vec<u8>;
    fn reopen(bytes: &[u8]) -> Self;
    /// Takes all that another has, by way of a snapshot if it can.
    fn adopt(&mut self, _: &mut Self) {}
}

fn counts<G: Group>(clock: &VectorClock<G>) -> Counts {
    [0, 1, 2].map(|member| clock.get(id(member)))
}

impl<T: Document + Portable> Peer for Replica<Watched<T>, Trio> {
    type Data = T;
    const IS_OPEN: bool = false;

    fn start(member: usize) -> Self {
        Self::new(DOCUMENT, Identity::first_start_of(id(member)).unwrap())
    }
    fn state(&self) -> &T {
        self.state()
    }
    fn counts(&self) -> Counts {
        counts(self.clock())
    }
    fn write(&mut self, ops: Vec<T::Op>) -> Result<Vec<u8>, UpdateError> {
        Ok(self.update_all(ops)?.to_bytes().unwrap())
    }
    fn take(&mut self, frame: &[u8]) {
        self.admit(&Message::decode(frame, DOCUMENT).unwrap()).expect("an honest message is valid, and fits").apply();
    }
    fn changes(&mut self) -> Changes<T, Growable> {
        self.take_changes()
    }
    fn tidy(&mut self) {
        self.compact();
    }
    fn bytes(&self) -> Vec<u8> {
        self.save().unwrap()
    }
    fn reopen(bytes: &[u8]) -> Self {
        Self::resume(bytes, DOCUMENT, Latest::vouch()).unwrap()
    }
}

pub(crate) type Roamer = Node<Watched<Roomy>>;

pub(crate) fn sync(a: &mut Roamer, b: &mut Roamer) {
    let (mut next, mut to, mut from) = (Some(a.summary().unwrap()), b, a);
    while let Some(frame) = next {
        let receipt = to.receive(&frame).unwrap();
        assert_eq!(receipt.refused, []);
        (next, to, from) = (receipt.reply, from, to);
    }
}

impl Peer for Roamer {
    type Data = Roomy;
    const IS_OPEN: bool = true;

    fn start(member: usize) -> Self {
        let mut node = Self::found(DOCUMENT, Identity::assume_unused(id(member)), &[0, 1, 2].map(id));
        node.raise_format();
        node
    }
    fn state(&self) -> &Roomy {
        self.state()
    }
    fn counts(&self) -> Counts {
        counts(self.replica().clock())
    }
    fn write(&mut self, ops: Vec<RoomyOp>) -> Result<Vec<u8>, UpdateError> {
        self.update_all(ops).map_err(|error| match error {
            NodeError::Update(error) => error,
            other => panic!("{other}"),
        })
    }
    fn take(&mut self, frame: &[u8]) {
        assert_eq!(self.receive(frame).unwrap().applied, 1);
    }
    fn changes(&mut self) -> Changes<Roomy, Growable> {
        self.take_changes()
    }
    fn tidy(&mut self) {
        self.compact();
    }
    fn bytes(&self) -> Vec<u8> {
        self.save().unwrap()
    }
    fn reopen(bytes: &[u8]) -> Self {
        Self::resume(bytes, DOCUMENT, Latest::vouch()).unwrap()
    }
    fn adopt(&mut self, other: &mut Self) {
        // Two nodes that have both trimmed what the other lacks cannot sync.
        if other.id() == id(0) {
            other.trim_log(0);
        }
        sync(self, other);
    }
}
