//! # Gossip
//!
//! Ada, Ben and Cy each count something on the library's own `GCounter`. Ben's radio reaches both of
//! the others, but Ada and Cy are out of each other's range.
//!
//! Each pair `(from, to)` in the plan has one member merge the present state of another. Bring all
//! three to the total with at most four merges.

use causeproof::clock::{Member, ReplicaId};
use course::{Ada, Ben, Cy};

pub fn plan() -> Vec<(ReplicaId, ReplicaId)> {
    // TODO: Each link is used once in each direction, and yet somebody misses something.
    vec![(Ada::ID, Ben::ID), (Ben::ID, Ada::ID), (Cy::ID, Ben::ID), (Ben::ID, Cy::ID)]
}
