//! A state-based type on real replicas.

use core::fmt::{self, Debug};
use core::hash::Hash;
use core::marker::PhantomData;
use core::ops::Deref;
use std::boxed::Box;
use std::string::String;
use std::vec::Vec;

use super::state_laws::Site;
use super::{Ops, Reading};
use crate::check::{ActionId, Checker, Kind, Property, Protocol};
use crate::clock::{DocumentId, Group, Open, ReplicaId};
use crate::crdt::Lattice;
use crate::replica::{Identity, SharedState, StateReplica};

/// The adapter for a [`Lattice`]: each replica is a real [`StateReplica<L, G>`], which may send its state at any time.
///
/// ```
/// use causeproof::check::{Network, StateBased};
/// use causeproof::types::{GrowOnlyOp, lattice::GCounter};
///
/// StateBased::<GCounter>::checker([GrowOnlyOp::Add(1)])
///     .network(Network::Basic)
///     .invariant("no increment is lost", |replicas| {
///         replicas.iter().all(|replica| replica.state.value() == replica.seen as u128)
///     })
///     .run()?;
/// # Ok::<(), causeproof::check::Error>(())
/// ```
///
/// Besides the properties of every protocol, it checks the lattice laws and [`Property::StatesAreValid`]. The laws are
/// tried on each replica's state, the states on their way to it, and its state after any one more update.
///
/// The type needs `Eq` and `Hash` impls that cover every field, because the search treats equal values as the same
/// value. An [invariant](Checker::invariant)'s `state`, and each result of a [replay](Checker::replay), dereferences to
/// an `L`.
pub struct StateBased<L: Lattice, G: Group = Open> {
    ops: Ops<L, L::Op>,
    bare: bool,
    group: PhantomData<G>,
}

impl<L: Lattice<Op: Debug + Send + Sync> + Debug + Eq + Hash + Send + Sync, G: Group> StateBased<L, G> {
    /// Creates a checker in which each update is any one of `ops`. An operation that the type refuses is passed over.
    ///
    /// A declared group starts with a replica for each member, and cannot have more.
    pub fn checker(ops: impl IntoIterator<Item = L::Op>) -> Checker<Self> {
        let ops: Vec<_> = ops.into_iter().collect();
        Self::checker_with(move |_, _| ops.clone())
    }

    /// Creates a checker as [`checker`](Self::checker) does, with operations that depend on the replica's id and state.
    ///
    /// ```
    /// # use causeproof::check::StateBased;
    /// # use causeproof::types::{GrowOnlyOp, lattice::GCounter};
    /// // Each replica adds an amount of its own.
    /// StateBased::<GCounter>::checker_with(|replica, _| vec![GrowOnlyOp::Add(replica.get() + 1)]).run()?;
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn checker_with(ops: impl Fn(ReplicaId, &L) -> Vec<L::Op> + Send + Sync + 'static) -> Checker<Self> {
        Checker::new(Self { ops: Box::new(ops), bare: false, group: PhantomData }).members(G::SIZE)
    }
}

impl<L: Lattice, G: Group> Checker<StateBased<L, G>>
where
    StateBased<L, G>: Protocol,
{
    /// Joins every state as it arrives, without the checks of [`merge`](StateReplica::merge).
    pub fn bare(mut self) -> Self {
        self.protocol.bare = true;
        self
    }
}

impl<L: Lattice<Op: Debug> + Debug + Eq + Hash + Send + Sync, G: Group> Protocol for StateBased<L, G> {
    type State = State<L, G>;
    type Op = L::Op;
    type Message = Sent<L, G>;
    type Read = Reading<L>;
    const KIND: Kind = Kind::StateBased;

    fn initial(&self, replica: usize, _replicas: usize) -> Self::State {
        // The checker's settings keep the number of replicas within the group.
        State::of(StateReplica::new(DocumentId::DEFAULT, Identity::of(ReplicaId::at(replica))))
    }

    fn ops(&self, state: &Self::State) -> Vec<L::Op> {
        (self.ops)(state.id, state)
    }

    fn update(&self, state: &Self::State, _id: ActionId, op: &L::Op) -> Option<Self::State> {
        let mut replica = state.replica();
        replica.update(op.clone()).ok()?;
        Some(State::of(replica))
    }

    fn send(&self, state: &Self::State, _id: ActionId) -> Option<(Self::State, Self::Message)> {
        Some((State::of(state.replica()), Sent(state.shared.clone())))
    }

    fn deliver(&self, state: &Self::State, message: &Self::Message) -> Option<Self::State> {
        let mut replica = state.replica();
        let merged =
            if self.bare { replica.merge_unchecked(&message.0).is_ok() } else { replica.merge(&message.0).is_ok() };
        merged.then(|| State::of(replica))
    }

    fn read(&self, state: &Self::State) -> Self::Read {
        Reading { state: L::clone(state), same: |a, b| a.eval() == b.eval(), show: L::fmt_read }
    }

    fn laws(&self) -> Vec<Property> {
        // `merge` refuses states that break the other laws. Totality comes last, so that the cause is reported first.
        std::vec![
            Property::MergeIsIdempotent,
            Property::MergeIsCommutative,
            Property::MergeIsAssociative,
            Property::UpdatesMoveUp,
            Property::StatesAreValid,
            Property::MergeIsTotal,
        ]
    }

    fn check_law(&self, law: Property, state: &Self::State, messages: &[&Self::Message]) -> Result<(), String> {
        let received: Vec<_> = messages.iter().map(|message| &message.0).collect();
        let site = Site { replica: &state.replica(), received: &received, ops: &|| self.ops(state) };
        match law {
            Property::MergeIsIdempotent if messages.is_empty() => site.is_idempotent(),
            Property::MergeIsCommutative => site.is_commutative(),
            Property::MergeIsAssociative => site.is_associative(),
            Property::UpdatesMoveUp if messages.is_empty() => site.moves_up(),
            Property::StatesAreValid if messages.is_empty() => site.is_valid(),
            Property::MergeIsTotal if self.bare => site.is_total(),
            Property::MergeIsTotal => site.is_total().and_then(|()| site.merges_received()),
            _ => Ok(()),
        }
    }
}

impl<L: Lattice, G: Group> Debug for StateBased<L, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StateBased").field("bare", &self.bare).finish_non_exhaustive()
    }
}

/// One replica of the model. It lends only the data type's state.
#[derive(PartialEq, Eq, Hash)]
pub struct State<L, G: Group> {
    id: ReplicaId,
    shared: SharedState<L, G>,
}

impl<L: Lattice, G: Group> State<L, G> {
    fn of(replica: StateReplica<L, G>) -> Self {
        Self { id: replica.id(), shared: replica.into_shared() }
    }

    fn replica(&self) -> StateReplica<L, G> {
        StateReplica::copy_of(self.id, &self.shared)
    }
}

impl<L, G: Group> Deref for State<L, G> {
    type Target = L;

    fn deref(&self) -> &L {
        self.shared.state()
    }
}

impl<L: Debug, G: Group> Debug for State<L, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shared.state().fmt(f)
    }
}

/// A message of the model, which no real replica takes.
#[derive(PartialEq, Eq, Hash)]
pub struct Sent<L, G: Group>(SharedState<L, G>);

impl<L: Debug, G: Group> Debug for Sent<L, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.state().fmt(f)
    }
}
