//! The network layer: what may happen to a message, and what must.

use core::fmt;

/// The four networks of Ji et al. Each broadcasts a message to every other replica, with any delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Network {
    /// May lose, repeat and reorder messages.
    Basic,
    /// Delivers each message exactly once, in any order.
    Reliable,
    /// May lose and repeat messages, but delivers none before those that its sender had sent or
    /// received.
    Causal,
    /// Delivers each message exactly once, in causal order.
    ReliableCausal,
}

impl Network {
    /// The four networks, from the weakest to the strongest.
    pub const ALL: [Self; 4] = [Self::Basic, Self::Reliable, Self::Causal, Self::ReliableCausal];

    pub(super) fn is_reliable(self) -> bool {
        matches!(self, Self::Reliable | Self::ReliableCausal)
    }

    pub(super) fn is_causal(self) -> bool {
        matches!(self, Self::Causal | Self::ReliableCausal)
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Basic => "basic",
            Self::Reliable => "reliable",
            Self::Causal => "causal",
            Self::ReliableCausal => "reliable causal",
        })
    }
}

/// What eventual visibility may assume about deliveries.
///
/// Under both assumptions, a replica that stays able to send does send, and no replica has to update or compact. The
/// assumptions differ only on a network that repeats messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// A replica that stays able to receive does receive *something*, as in Ji et al. The network
    /// can lose a message for good by repeating others in its place.
    EachReplica,
    /// Each message that stays deliverable is delivered, as when lost messages are sent again.
    EachMessage,
}
