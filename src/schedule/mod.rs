//! One schedule for every member: who writes what, having seen what. Nothing here needs an allocator.
//!
//! Declare it once with [`schedule!`](crate::schedule!), in a crate that all the members' programs use. Then run each
//! member in one of two ways.
//!
//! | | A [`Driver`] | [`Replica::follow`](crate::replica::Replica::follow) |
//! |---|---|---|
//! | You write | A handler for each of the member's slots | Each step of the round |
//! | The compiler checks | That no slot lacks a handler | That each step is the schedule's, and has a token |
//! | Loss, a dead member, a restart | It recovers | You do |
//!
//! Each frame carries a hash of its schedule, its *fingerprint*. A member that was built from another is refused at its first
//! frame. The [`simulator`] tries a schedule and its handlers under faults. [The manual](crate::manual::_3_processes) has a whole program.

mod declare;
mod driver;
#[cfg(feature = "flash")]
pub mod flash;
mod follow;
pub(crate) mod handlers;
pub mod link;
pub(crate) mod lookup;
pub(crate) mod ordered;
pub(crate) mod plan;
#[cfg(feature = "store")]
mod stored;
mod verdicts;

pub use declare::{Before, End, Schedule, Slot, SlotHistory, Start, Through};
#[cfg(feature = "store")]
pub use driver::DriverStore;
#[cfg(feature = "alloc")]
pub use driver::describe;
#[cfg(feature = "std")]
pub use driver::simulator;
pub use driver::{
    Agreed, AnyMember, CheckpointId, Driver, DriverError, Durable, Life, Observed, Observer, OrderedTurn, Outbox,
    Partial, Policy, RequestOutcome, Role, RoundEnd, Settings, Standing, Timing, Turn, Unsaved, Volatile, Wait,
    WaitReason, Whole,
};
pub use follow::{Followed, Follower};
pub use handlers::{Handlers, Writes};
pub use ordered::OrderedSlot;
pub use verdicts::{Ends, InSlot, Writable};
