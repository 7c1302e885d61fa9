//! A wrapper that lets any data type be drawn.

use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};

use causeproof::clock::{MessageId, Seen, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, Invalid, MaxBytes, UpdateError};
use causeproof::serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How many steps a state remembers. Only a driver's run has more.
const MAX_STEPS: usize = 64;

/// Puts the steps of all replicas in one order.
static TIME: AtomicU64 = AtomicU64::new(0);

/// The data type `T`, which also remembers each effect so that the course can draw it. Use it as you would use `T`.
#[derive(Clone, Debug)]
pub struct Drawn<T> {
    inner: T,
    steps: VecDeque<Step>,
}

/// An effect that a replica has applied.
#[derive(Clone, Debug)]
pub struct Step {
    /// When it was applied, among the steps of all replicas.
    pub time: u64,
    /// Its message.
    pub id: MessageId,
    /// How many messages of each member its author had applied.
    pub past: Vec<u64>,
    /// The effect, as `Debug` prints it.
    pub effect: String,
    /// What the replica read afterwards, as `Debug` prints it.
    pub read: String,
}

impl Step {
    /// The place of the message's author in its group.
    pub fn author(&self) -> usize {
        self.id.author().get() as usize
    }

    /// Whether the author of this message had applied the other.
    pub fn follows(&self, other: &Self) -> bool {
        self.past.get(other.author()).is_some_and(|count| *count >= other.id.number())
    }
}

impl<T> Drawn<T> {
    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter()
    }

    fn new(inner: T) -> Self {
        Self { inner, steps: VecDeque::new() }
    }
}

impl<T: Crdt> Crdt for Drawn<T> {
    type Op = T::Op;
    type Effect = T::Effect;
    type View<'a> = T::View<'a>;
    const TAG: Tag = T::TAG;
    const MAX_BYTES: MaxBytes = T::MAX_BYTES;

    fn initial() -> Self {
        Self::new(T::initial())
    }

    fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<T::Effect, UpdateError> {
        self.inner.prepare(op, context)
    }

    fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
        let id = delivery.id();
        let mut past = Vec::new();
        for (member, count) in delivery.past().iter() {
            past.resize(member.get() as usize, 0);
            past.push(count);
        }
        self.inner.effect(effect, delivery);

        if self.steps.len() == MAX_STEPS {
            self.steps.pop_front();
        }
        let time = TIME.fetch_add(1, Ordering::Relaxed);
        self.steps.push_back(Step {
            time,
            id,
            past,
            effect: format!("{effect:?}"),
            read: format!("{:?}", self.inner.eval()),
        });
    }

    fn eval(&self) -> T::View<'_> {
        self.inner.eval()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.inner.equivalent(&other.inner)
    }

    fn validate(&self, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.inner.validate(effect, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.inner.validate_state(applied)
    }
}

impl<T> Deref for Drawn<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

/// The steps are no part of a save or a snapshot.
impl<T: Serialize> Serialize for Drawn<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Drawn<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}
