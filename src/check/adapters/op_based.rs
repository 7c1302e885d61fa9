//! An op-based type on real replicas.

use core::fmt::{self, Debug};
use core::hash::{Hash, Hasher};
use core::ops::Deref;
use std::boxed::Box;
use std::string::String;
use std::vec::Vec;

use super::op_laws::Site;
use super::update::{Update, one_or_list};
use super::{Ops, Reading};
use crate::check::{ActionId, Checker, Kind, Property, Protocol, Start};
use crate::clock::{Declared, Group, Open, ReplicaId};
use crate::crdt::Crdt;
use crate::replica::model::Frozen;
use crate::replica::{Message, Replica};

/// The adapter for a [`Crdt`]: each replica is a real [`Replica<T, G>`], and applies what its
/// [`admit`](Replica::admit) lets through.
///
/// ```
/// use causeproof::check::{Network, OpBased, Property};
/// use causeproof::types::{Counter, CounterOp};
///
/// let counter = || OpBased::<Counter>::checker([CounterOp::Add(1)]).network(Network::Basic);
/// counter().run()?;
///
/// // Without the token, a repeat counts twice.
/// let error = counter().bare().run().unwrap_err();
/// assert_eq!(error.counterexample().unwrap().property(), Property::StrongEventualConsistency);
/// # Ok::<(), causeproof::check::Error>(())
/// ```
///
/// Each update is one message, which its replica sends before it does anything else. A message that `admit` refuses
/// stays in the network.
///
/// Besides the properties of every protocol, it checks Ibrus's Properties 1 to 4 and [`Property::StatesAreValid`].
///
/// The type and its effects need `Eq` and `Hash` impls that cover every field, because the search treats equal values
/// as the same value. An [invariant](Checker::invariant)'s `state`, and each result of a [replay](Checker::replay),
/// dereferences to a `T`.
pub struct OpBased<T: Crdt, G: Group = Open> {
    ops: Ops<T, T::Op>,
    batches: Vec<Vec<T::Op>>,
    /// Makes the replica with a given id. A [`Start`] in its place would make this type `Send` only if `T` is.
    start: Box<dyn Fn(ReplicaId) -> Frozen<T, G> + Send + Sync>,
    bare: bool,
    compact: Option<fn(&mut Replica<T, G>)>,
}

impl<T, G: Group> OpBased<T, G>
where
    T: Crdt<Op: Debug + Send + Sync, Effect: Eq + Hash> + Eq + Hash + Send + Sync,
    Message<T, G>: Send + Sync,
{
    /// Creates a checker in which each update is any one of `ops`. An operation that the type refuses is passed over.
    ///
    /// A declared group starts with a replica for each member, and cannot have more.
    pub fn checker(ops: impl IntoIterator<Item = T::Op>) -> Checker<Self> {
        let ops: Vec<_> = ops.into_iter().collect();
        Self::checker_with(move |_, _| ops.clone())
    }

    /// Creates a checker as [`checker`](Self::checker) does, with operations that depend on the replica's id and state.
    ///
    /// ```
    /// # use causeproof::check::OpBased;
    /// # use causeproof::types::{Text, TextOp};
    /// // Try an insertion at every position that the replica's text has.
    /// OpBased::<Text>::checker_with(|_, text| (0..=text.len()).map(|at| TextOp::insert(at, "a")).collect()).run()?;
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn checker_with(ops: impl Fn(ReplicaId, &T) -> Vec<T::Op> + Send + Sync + 'static) -> Checker<Self> {
        let start = Box::new(|id| Start::new().replica(id));
        Checker::new(Self { ops: Box::new(ops), batches: Vec::new(), start, bare: false, compact: None })
            .members(G::SIZE)
    }
}

impl<T: Crdt, G: Group> Checker<OpBased<T, G>>
where
    OpBased<T, G>: Protocol,
{
    /// Applies every message as it arrives, without `admit`, to show what the type alone needs of the network.
    ///
    /// Properties 3 and 4 and the laws of validity and compaction are about states that tokens allow, so they are not
    /// checked. [`OpBased`] has an example.
    pub fn bare(mut self) -> Self {
        self.protocol.bare = true;
        self
    }

    /// Starts every replica from this state, in place of the initial one. [`Start`] has an example.
    pub fn starting_from(mut self, start: Start<T, G>) -> Self
    where
        Start<T, G>: Send + Sync,
    {
        self.protocol.start = Box::new(move |id| start.replica(id));
        self
    }

    /// Adds one more update to try: all of `ops` [as one message](Replica::update_all). If `ops` is empty, the update
    /// is a [skip](Replica::skip).
    ///
    /// ```
    /// # use causeproof::check::OpBased;
    /// # use causeproof::types::{OrSet, SetOp};
    /// OpBased::<OrSet<char>>::checker([SetOp::Add('x')]).batch([SetOp::Remove('x'), SetOp::Add('y')]).run()?;
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn batch(mut self, ops: impl IntoIterator<Item = T::Op>) -> Self {
        self.protocol.batches.push(ops.into_iter().collect());
        self
    }

    /// Lets each replica of a declared group [compact](Replica::compact) at any time, and checks
    /// [`Property::CompactionIsInvisible`].
    ///
    /// ```
    /// # use causeproof::check::{OpBased, Property};
    /// # use causeproof::types::{Text, TextOp};
    /// causeproof::group!(Pair { Ada, Ben });
    ///
    /// let report = OpBased::<Text, Pair>::checker([TextOp::insert(0, "a"), TextOp::delete(0, 1)]).compacting().run()?;
    /// assert!(report.properties.contains(&Property::CompactionIsInvisible));
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn compacting(mut self) -> Self
    where
        G: Declared,
    {
        self.protocol.compact = Some(Replica::compact);
        self
    }
}

impl<T, G: Group> Protocol for OpBased<T, G>
where
    T: Crdt<Op: Debug + Send + Sync, Effect: Eq + Hash> + Eq + Hash + Send + Sync,
    Message<T, G>: Send + Sync,
{
    type State = State<T, G>;
    type Op = Update<T::Op>;
    type Message = Sent<T, G>;
    type Read = Reading<T>;
    const KIND: Kind = Kind::OpBased;

    fn initial(&self, replica: usize, _replicas: usize) -> Self::State {
        // The checker's settings keep the number of replicas within the group.
        let given = ReplicaId::at(replica);
        State { given, replica: (self.start)(given), unsent: None }
    }

    fn ops(&self, state: &Self::State) -> Vec<Self::Op> {
        if state.unsent.is_some() {
            return Vec::new();
        }
        let singles = (self.ops)(state.given, state).into_iter().map(|op| std::vec![op]);
        singles.chain(self.batches.iter().cloned()).map(Update).collect()
    }

    fn update(&self, state: &Self::State, _id: ActionId, update: &Self::Op) -> Option<Self::State> {
        let mut replica = state.idle()?;
        let message = replica.update_all(&update.0).ok()?;
        Some(State { unsent: Some(Sent(message)), ..state.with_replica(replica) })
    }

    fn send(&self, state: &Self::State, _id: ActionId) -> Option<(Self::State, Self::Message)> {
        let message = state.unsent.as_ref()?.0.clone();
        Some((State { given: state.given, replica: state.replica.clone(), unsent: None }, Sent(message)))
    }

    fn deliver(&self, state: &Self::State, message: &Self::Message) -> Option<Self::State> {
        let mut replica = state.idle()?;
        if self.bare {
            replica.apply_unchecked(&message.0);
        } else {
            replica.admit(&message.0).ok()?.apply();
        }
        Some(state.with_replica(replica))
    }

    fn read(&self, state: &Self::State) -> Self::Read {
        Reading::of_crdt(&**state)
    }

    fn compact(&self, state: &Self::State) -> Option<Self::State> {
        let compact = self.compact?;
        let mut replica = state.idle()?;
        compact(&mut replica);
        let next = state.with_replica(replica);
        if next == *state { None } else { Some(next) }
    }

    fn laws(&self) -> Vec<Property> {
        let mut laws = std::vec![Property::StartsWithItsIdentity, Property::KeepsItsIdentity];
        if !self.bare {
            laws.extend([Property::PreparedMessageApplies, Property::ConcurrentMessagesCommute]);
            laws.push(Property::StatesAreValid);
            if self.compact.is_some() {
                laws.push(Property::CompactionIsInvisible);
            }
        }
        laws
    }

    fn check_law(&self, law: Property, state: &Self::State, messages: &[&Self::Message]) -> Result<(), String> {
        // A replica with an unsent message applies nothing. The same replica is checked again just after the send.
        if state.unsent.is_some() && !messages.is_empty() {
            return Ok(());
        }
        let site = Site { replica: &state.replica, updates: &|| self.ops(state) };
        match (law, messages) {
            (Property::StartsWithItsIdentity, []) if site.is_new() => site.has_identity(state.given),
            (Property::KeepsItsIdentity, []) if !site.is_new() => site.has_identity(state.given),
            (Property::PreparedMessageApplies, []) => site.accepts_its_own(),
            (Property::PreparedMessageApplies, [message]) => site.accepts(&message.0),
            (Property::ConcurrentMessagesCommute, [message]) => site.commutes_with_its_own(&message.0),
            (Property::ConcurrentMessagesCommute, [first, second]) => site.commutes(&first.0, &second.0),
            (Property::StatesAreValid, []) => site.is_valid(),
            (Property::CompactionIsInvisible, []) => match self.compact {
                Some(compact) => site.compacts_invisibly(compact),
                None => Ok(()),
            },
            _ => Ok(()),
        }
    }
}

impl<T: Crdt, G: Group> Debug for OpBased<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpBased").field("bare", &self.bare).finish_non_exhaustive()
    }
}

/// One replica of the model. It lends only the data type's state.
pub struct State<T: Crdt, G: Group> {
    /// The id that the replica was started with.
    given: ReplicaId,
    replica: Frozen<T, G>,
    unsent: Option<Sent<T, G>>,
}

impl<T: Crdt, G: Group> State<T, G> {
    /// Returns a working copy of the replica, or `None` if the replica must send first. That rule loses no execution,
    /// since to every replica a late send is the same as a slow network.
    fn idle(&self) -> Option<Replica<T, G>> {
        self.unsent.is_none().then(|| self.replica.thaw())
    }

    fn with_replica(&self, replica: Replica<T, G>) -> Self {
        Self { given: self.given, replica: replica.freeze(), unsent: None }
    }
}

impl<T: Crdt + PartialEq, G: Group> PartialEq for State<T, G> {
    fn eq(&self, other: &Self) -> bool {
        (self.given, &self.replica, &self.unsent) == (other.given, &other.replica, &other.unsent)
    }
}

impl<T: Crdt<Effect: Eq> + Eq, G: Group> Eq for State<T, G> {}

impl<T: Crdt<Effect: Hash> + Hash, G: Group> Hash for State<T, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.replica, self.unsent.is_some()).hash(hasher);
    }
}

impl<T: Crdt, G: Group> Deref for State<T, G> {
    type Target = T;

    fn deref(&self) -> &T {
        self.replica.state()
    }
}

impl<T: Crdt, G: Group> Debug for State<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}

/// A message of the model, which no real replica takes.
pub struct Sent<T: Crdt, G: Group>(Message<T, G>);

impl<T: Crdt, G: Group> PartialEq for Sent<T, G> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Crdt<Effect: Eq>, G: Group> Eq for Sent<T, G> {}

impl<T: Crdt<Effect: Hash>, G: Group> Hash for Sent<T, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl<T: Crdt, G: Group> Debug for Sent<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        one_or_list(self.0.effects(), f)?;
        write!(f, " ({:?})", self.0.id())
    }
}
