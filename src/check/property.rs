//! The specification layer: what the checker decides.

use core::fmt;

/// Something that must hold in every execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Property {
    /// Replicas that have seen the same updates read the same.
    StrongEventualConsistency,
    /// In every [fair](super::Fairness) execution, every replica comes to see every update.
    EventualVisibility,
    /// Ibrus's Property 1: a new replica has the identity that it was given.
    StartsWithItsIdentity,
    /// Ibrus's Property 2: applying a message leaves a replica's identity alone.
    KeepsItsIdentity,
    /// Ibrus's Property 3: a message applies to the state on which it was prepared, and wherever
    /// its past has been applied.
    PreparedMessageApplies,
    /// Ibrus's Property 4: two concurrent messages that each apply to a state apply in either
    /// order, with equivalent results.
    ConcurrentMessagesCommute,
    /// Every reachable state passes the type's own check of states from outside.
    StatesAreValid,
    /// Compaction changes no read, and no effect that is prepared next.
    CompactionIsInvisible,
    /// Any two reachable states have a join, and a replica merges any that it is sent.
    MergeIsTotal,
    /// `a ⊔ a = a`, and `a ⊔ bottom = a`.
    MergeIsIdempotent,
    /// `a ⊔ b = b ⊔ a`.
    MergeIsCommutative,
    /// `(a ⊔ b) ⊔ c = a ⊔ (b ⊔ c)`.
    MergeIsAssociative,
    /// An update only moves a state up: `a ⊔ update(a) = update(a)`. A refused update changes nothing.
    UpdatesMoveUp,
    /// The checked code does not panic. This is always checked.
    NoPanic,
    /// An [invariant](super::Checker::invariant) or a [law](super::Protocol::laws) of your own.
    Named(&'static str),
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::StrongEventualConsistency => "strong eventual consistency",
            Self::EventualVisibility => "eventual visibility",
            Self::StartsWithItsIdentity => "Property 1 (a replica starts with its identity)",
            Self::KeepsItsIdentity => "Property 2 (a replica keeps its identity)",
            Self::PreparedMessageApplies => "Property 3 (a prepared message applies)",
            Self::ConcurrentMessagesCommute => "Property 4 (concurrent messages commute)",
            Self::StatesAreValid => "validity of reachable states",
            Self::CompactionIsInvisible => "invisibility of compaction",
            Self::MergeIsTotal => "totality of merge",
            Self::MergeIsIdempotent => "idempotence of merge",
            Self::MergeIsCommutative => "commutativity of merge",
            Self::MergeIsAssociative => "associativity of merge",
            Self::UpdatesMoveUp => "monotonicity of updates",
            Self::NoPanic => "freedom from panics",
            Self::Named(name) => return write!(f, "\"{name}\""),
        })
    }
}
