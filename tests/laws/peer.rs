//! A replica of any type, behind one interface.

use std::any::Any;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use causeproof::clock::{Declared, DocumentId, Group, Open, ReplicaId, Seen, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, Invalid, UpdateError};
use causeproof::replica::{Identity, Latest, Message, Refusal, Relation, Replica};
use serde::{Deserialize, Serialize};

use crate::model::{Model, Op, Read};
use crate::subjects::Subject;

const DOCUMENT: DocumentId = DocumentId::DEFAULT;

/// The replicas of one data type and group, as they start.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub(crate) members: usize,
    pub(crate) model: fn() -> Model,
    pub(crate) start: fn(usize) -> Box<dyn Peer>,
}

pub(crate) trait Peer: Any {
    /// Returns the message's frame.
    fn update(&mut self, ops: &[Op]) -> Result<Vec<u8>, UpdateError>;
    fn receive(&mut self, frame: &[u8]) -> Result<(), Refusal>;
    fn receive_pair(&mut self, first: &[u8], second: &[u8]);
    fn compact(&mut self);
    fn read(&self) -> Read;
    fn save(&self) -> Vec<u8>;
    /// A second replica under the same id, by way of bytes.
    fn twin(&self) -> Box<dyn Peer>;
    fn likeness(&self, other: &dyn Peer) -> Likeness;
}

/// How two states compare, in each of the ways that a user has.
#[derive(Debug, PartialEq)]
pub(crate) struct Likeness {
    pub(crate) reads: bool,
    pub(crate) equivalent: bool,
    pub(crate) equal: bool,
    pub(crate) hashes: bool,
}

pub(crate) fn declared<T: Subject, G: Declared>() -> Kind {
    let start = |member| -> Box<dyn Peer> {
        let identity = Identity::<G>::first_start_of(ReplicaId::new(member as u64)).unwrap();
        Box::new(Held::<T, G> { replica: Replica::new(DOCUMENT, identity), compact: Replica::compact })
    };
    Kind { members: G::NAMES.len(), model: T::model, start }
}

/// The ids are far apart, and in the order of the members.
pub(crate) fn open<T: Subject>(members: usize) -> Kind {
    let start = |member| -> Box<dyn Peer> {
        let identity = Identity::assume_unused(ReplicaId::new((member as u64).pow(9) + 5));
        Box::new(Held::<T, Open> { replica: Replica::new(DOCUMENT, identity), compact: |_| () })
    };
    Kind { members, model: T::model, start }
}

struct Held<T: Subject, G: Group> {
    replica: Replica<Watched<T>, G>,
    compact: fn(&mut Replica<Watched<T>, G>),
}

impl<T: Subject, G: Group> Peer for Held<T, G> {
    fn update(&mut self, ops: &[Op]) -> Result<Vec<u8>, UpdateError> {
        let id = self.replica.id();
        let message = self.replica.update_all(ops.iter().map(T::op).collect::<Vec<_>>())?;
        assert_eq!((self.replica.id(), message.author()), (id, id), "Property 1: an update keeps the replica's id");
        assert_eq!(message.effects().len(), ops.len());
        Ok(message.to_bytes().unwrap())
    }

    fn receive(&mut self, frame: &[u8]) -> Result<(), Refusal> {
        let id = self.replica.id();
        self.replica.admit(&Message::decode(frame, DOCUMENT).unwrap())?.apply();
        assert_eq!(self.replica.id(), id, "Property 2: a message keeps the replica's id");
        Ok(())
    }

    fn receive_pair(&mut self, first: &[u8], second: &[u8]) {
        let (first, second) = (Message::decode(first, DOCUMENT).unwrap(), Message::decode(second, DOCUMENT).unwrap());
        let Ok(Relation::Concurrent(witness)) = first.compare(&second) else { panic!("they are not concurrent") };
        self.replica.admit_pair(witness).unwrap().apply();
    }

    fn compact(&mut self) {
        (self.compact)(&mut self.replica);
    }

    fn read(&self) -> Read {
        self.replica.state().0.inspect()
    }

    fn save(&self) -> Vec<u8> {
        self.replica.save().unwrap()
    }

    fn twin(&self) -> Box<dyn Peer> {
        Box::new(Self { replica: Replica::resume(&self.save(), DOCUMENT, Latest::vouch()).unwrap(), ..*self })
    }

    fn likeness(&self, other: &dyn Peer) -> Likeness {
        let other: &Self = (other as &dyn Any).downcast_ref().unwrap();
        let (a, b) = (&self.replica.state().0, &other.replica.state().0);
        let hash = |state| BuildHasherDefault::<DefaultHasher>::default().hash_one(state);
        let digests = causeproof::wire::digest_of(a) == causeproof::wire::digest_of(b);
        assert!(digests || !a.equivalent(b), "equivalent states have one digest");
        assert!(!digests || a.eval() == b.eval(), "states with one digest read the same");
        Likeness { reads: a.eval() == b.eval(), equivalent: a.equivalent(b), equal: a == b, hashes: hash(a) == hash(b) }
    }
}

/// `T`, and a check that its author would accept each effect, which no public call can make.
#[derive(Clone, Serialize, Deserialize)]
struct Watched<T>(T);

impl<T: Crdt> Crdt for Watched<T> {
    type Op = T::Op;
    type Effect = T::Effect;
    type View<'a> = T::View<'a>;
    const TAG: Tag = T::TAG;

    fn initial() -> Self {
        Self(T::initial())
    }
    fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<T::Effect, UpdateError> {
        let effect = self.0.prepare(op, context)?;
        assert_eq!(self.0.validate(&effect, context), Ok(()), "Property 3: an effect is valid at its author");
        Ok(effect)
    }
    fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
        self.0.effect(effect, delivery);
    }
    fn eval(&self) -> T::View<'_> {
        self.0.eval()
    }
    fn validate(&self, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.0.validate(effect, context)
    }
    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate_state(applied)
    }
    fn compact(&mut self, stable: Seen<'_>) {
        self.0.compact(stable);
    }
    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m T::Op)> + Clone) -> Result<(), UpdateError> {
        self.0.rehearse(ops)
    }
    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m T::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.0.validate_all(effects)
    }
}
