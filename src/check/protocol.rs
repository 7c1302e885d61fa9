//! The interface layer: what the checker asks of a protocol.

use core::fmt::Debug;
use core::hash::Hash;
use std::string::String;
use std::vec::Vec;

use super::Property;

/// What one replica does: the Do, Send and Deliver steps of Ji et al.
///
/// The checker supplies the network and keeps track of which updates each replica has seen. For a
/// data type of this library's traits, use [`OpBased`](super::OpBased) or
/// [`StateBased`](super::StateBased) instead of implementing this.
///
/// Every method must be a pure function of its arguments, and values that compare equal must
/// behave alike: the checker runs each step once and remembers the result. A panic in a step is
/// reported as a failure of [`Property::NoPanic`].
///
/// # Examples
///
/// A counter that sends the increments it has made since its last message:
///
/// ```
/// use causeproof::check::{ActionId, Checker, Kind, Network, Protocol};
///
/// struct Tally;
///
/// #[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
/// struct Count {
///     total: u32,
///     unsent: u32,
/// }
///
/// impl Protocol for Tally {
///     type State = Count;
///     type Op = u32;
///     type Message = u32;
///     type Read = u32;
///     const KIND: Kind = Kind::OpBased;
///
///     fn initial(&self, _replica: usize, _replicas: usize) -> Count {
///         Count::default()
///     }
///     fn ops(&self, _state: &Count) -> Vec<u32> {
///         vec![1, 10]
///     }
///     fn update(&self, state: &Count, _id: ActionId, n: &u32) -> Option<Count> {
///         Some(Count { total: state.total + n, unsent: state.unsent + n })
///     }
///     fn send(&self, state: &Count, _id: ActionId) -> Option<(Count, u32)> {
///         (state.unsent > 0).then_some((Count { unsent: 0, ..*state }, state.unsent))
///     }
///     fn deliver(&self, state: &Count, n: &u32) -> Option<Count> {
///         Some(Count { total: state.total + n, ..*state })
///     }
///     fn read(&self, state: &Count) -> u32 {
///         state.total
///     }
/// }
///
/// assert!(Checker::new(Tally).network(Network::Reliable).run().is_ok());
/// assert!(Checker::new(Tally).network(Network::Basic).run().is_err());
/// ```
pub trait Protocol: Sync {
    /// Everything that one replica holds.
    type State: Eq + Hash + Send + Sync;
    /// An update that a user can ask for.
    type Op: Debug;
    /// What one replica broadcasts to the others.
    type Message: Eq + Hash + Debug + Send + Sync;
    /// What a user can observe of a replica.
    type Read: PartialEq + Debug;

    /// Which updates a message makes visible to its receiver.
    const KIND: Kind;

    /// Returns the state in which replica number `replica`, of `0..replicas`, starts.
    fn initial(&self, replica: usize, replicas: usize) -> Self::State;

    /// Lists the updates to try in `state`.
    fn ops(&self, state: &Self::State) -> Vec<Self::Op>;

    /// The Do step. Returns the state after the local update `op`, or `None` if the replica refuses it.
    fn update(&self, state: &Self::State, id: ActionId, op: &Self::Op) -> Option<Self::State>;

    /// The Send step. Returns the next state and the message to broadcast, or `None` if there is nothing to send.
    fn send(&self, state: &Self::State, id: ActionId) -> Option<(Self::State, Self::Message)>;

    /// The Deliver step. Returns the state after applying `message`, or `None` if the replica refuses it for now.
    ///
    /// A refused message stays in the network, and its updates do not count as seen.
    fn deliver(&self, state: &Self::State, message: &Self::Message) -> Option<Self::State>;

    /// Returns what the replica reads in `state`.
    fn read(&self, state: &Self::State) -> Self::Read;

    /// Returns the state after housekeeping that a replica may do at any time, or never, such as dropping causally
    /// stable metadata. The default returns `None`, which means that there is no housekeeping to do.
    fn compact(&self, state: &Self::State) -> Option<Self::State> {
        let _ = state;
        None
    }

    /// Lists the laws that [`check_law`](Self::check_law) decides. By default there are none.
    fn laws(&self) -> Vec<Property> {
        Vec::new()
    }

    /// Decides one of the protocol's [`laws`](Self::laws) at one replica.
    ///
    /// The checker calls this on every reachable state: with no message, with each message on its way to that replica,
    /// and with each pair of those messages.
    ///
    /// # Errors
    ///
    /// If the law is broken, returns a sentence for the counterexample that says how.
    fn check_law(&self, law: Property, state: &Self::State, messages: &[&Self::Message]) -> Result<(), String> {
        let _ = (law, state, messages);
        Ok(())
    }
}

/// Which updates a message makes visible to its receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A message carries the updates that its sender has made since its previous message.
    OpBased,
    /// A message carries all the updates that its sender has seen.
    StateBased,
}

/// The name of one update or one send, unique within an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ActionId {
    /// The replica that acted.
    pub replica: usize,
    /// How many updates and sends that replica had made before.
    pub number: usize,
}

/// One replica, as an [invariant](super::Checker::invariant) sees it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Observed<'a, S> {
    /// The protocol's state.
    pub state: &'a S,
    /// How many updates the replica has made.
    pub made: usize,
    /// How many different updates the replica has seen, its own included.
    pub seen: usize,
}
