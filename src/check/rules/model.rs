//! Replicas of a data type among which only some operations may be concurrent.

use core::fmt::{self, Debug};
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use std::vec::Vec;

use crate::check::adapters::Reading;
use crate::check::{ActionId, Kind, Protocol, Start};
use crate::clock::{Group, MessageId, ReplicaId};
use crate::crdt::Crdt;
use crate::replica::Message;
use crate::replica::model::Frozen;
use crate::types::Rule;

/// What one search assumes. A sample is named by its position in the list of samples.
pub(super) enum Assumption {
    /// Only these two samples are ever concurrent. Every operation is tried at its author.
    OnlyPair(usize, usize),
    /// No two of the `ordered` samples are concurrent. The `tried` ones are refused if they break the rule at their author.
    Order { ordered: Vec<bool>, tried: Vec<bool> },
}

pub(super) struct Model<'a, T: Crdt, R, G: Group> {
    start: &'a Start<T, G>,
    samples: &'a [T::Op],
    assumption: Assumption,
    rule: PhantomData<fn() -> R>,
}

/// One replica of the model.
pub(super) struct State<T: Crdt, G: Group> {
    replica: Frozen<T, G>,
    /// The id and the sample of each applied message, in the order of the ids.
    applied: Vec<(MessageId, usize)>,
    unsent: Option<Sent<T, G>>,
}

/// A message, and which sample it came from.
pub(super) struct Sent<T: Crdt, G: Group> {
    message: Message<T, G>,
    sample: usize,
}

/// A sample and its position. It prints as the operation.
pub(super) struct Sample<Op>(usize, Op);

impl Assumption {
    fn allows_concurrent(&self, one: usize, other: usize) -> bool {
        match self {
            Self::OnlyPair(first, second) => (one, other) == (*first, *second) || (other, one) == (*first, *second),
            Self::Order { ordered, .. } => !(ordered[one] && ordered[other]),
        }
    }

    fn tries(&self, sample: usize) -> bool {
        match self {
            Self::OnlyPair(..) => true,
            Self::Order { tried, .. } => tried[sample],
        }
    }
}

impl<'a, T: Crdt, R, G: Group> Model<'a, T, R, G> {
    pub(super) fn new(start: &'a Start<T, G>, samples: &'a [T::Op], assumption: Assumption) -> Self {
        Self { start, samples, assumption, rule: PhantomData }
    }
}

impl<T: Crdt, G: Group> State<T, G> {
    pub(super) fn state(&self) -> &T {
        self.replica.state()
    }

    fn after(&self, replica: Frozen<T, G>, sent: &Sent<T, G>) -> Self {
        let mut applied = self.applied.clone();
        applied.push((sent.message.id(), sent.sample));
        applied.sort_unstable();
        Self { replica, applied, unsent: None }
    }
}

impl<T, R: Rule<T>, G: Group> Protocol for Model<'_, T, R, G>
where
    T: Crdt<Op: Debug + Sync, Effect: Eq + Hash> + Eq + Hash + Send + Sync,
    Message<T, G>: Send + Sync,
{
    type State = State<T, G>;
    type Op = Sample<T::Op>;
    type Message = Sent<T, G>;
    type Read = Reading<T>;
    const KIND: Kind = Kind::OpBased;

    fn initial(&self, replica: usize, _replicas: usize) -> Self::State {
        State { replica: self.start.replica(ReplicaId::at(replica)), applied: Vec::new(), unsent: None }
    }

    fn ops(&self, state: &Self::State) -> Vec<Self::Op> {
        if state.unsent.is_some() {
            return Vec::new();
        }
        self.samples.iter().enumerate().map(|(sample, op)| Sample(sample, op.clone())).collect()
    }

    fn update(&self, state: &Self::State, _id: ActionId, Sample(sample, op): &Self::Op) -> Option<Self::State> {
        if R::PRECONDITION.is_some_and(|allows| !allows(state.state(), op)) {
            return None;
        }
        let mut replica = state.replica.thaw();
        let message = replica.update(op.clone()).ok()?;
        if self.assumption.tries(*sample) && !R::holds(replica.state()) {
            return None;
        }
        let sent = Sent { message, sample: *sample };
        let next = state.after(replica.freeze(), &sent);
        Some(State { unsent: Some(sent), ..next })
    }

    fn send(&self, state: &Self::State, _id: ActionId) -> Option<(Self::State, Self::Message)> {
        let Sent { message, sample } = state.unsent.as_ref()?;
        let next = State { replica: state.replica.clone(), applied: state.applied.clone(), unsent: None };
        Some((next, Sent { message: message.clone(), sample: *sample }))
    }

    /// A replica cannot know what another has done meanwhile. So both of two samples that may not be concurrent are made,
    /// and the search leaves out each state that would hold both.
    fn deliver(&self, state: &Self::State, sent: &Self::Message) -> Option<Self::State> {
        let mut concurrent = state.applied.iter().filter(|(id, _)| !sent.message.past.contains(*id));
        if state.unsent.is_some()
            || !concurrent.all(|(_, other)| self.assumption.allows_concurrent(sent.sample, *other))
        {
            return None;
        }
        let mut replica = state.replica.thaw();
        replica.admit(&sent.message).ok()?.apply();
        Some(state.after(replica.freeze(), sent))
    }

    fn read(&self, state: &Self::State) -> Self::Read {
        Reading::of_crdt(state.state())
    }
}

impl<T: Crdt + PartialEq, G: Group> PartialEq for State<T, G> {
    fn eq(&self, other: &Self) -> bool {
        self.replica == other.replica && self.applied == other.applied && self.unsent == other.unsent
    }
}

impl<T: Crdt + Eq, G: Group> Eq for State<T, G> {}

impl<T: Crdt + Hash, G: Group> Hash for State<T, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.replica, &self.applied, self.unsent.is_some()).hash(hasher);
    }
}

impl<T: Crdt, G: Group> PartialEq for Sent<T, G> {
    fn eq(&self, other: &Self) -> bool {
        self.message == other.message && self.sample == other.sample
    }
}

impl<T: Crdt, G: Group> Eq for Sent<T, G> {}

impl<T: Crdt<Effect: Hash>, G: Group> Hash for Sent<T, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.message, self.sample).hash(hasher);
    }
}

impl<T: Crdt, G: Group> Debug for Sent<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.id().fmt(f)
    }
}

impl<Op: Debug> Debug for Sample<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1.fmt(f)
    }
}
