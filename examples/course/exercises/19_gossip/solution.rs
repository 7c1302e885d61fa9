//! # Gossip: a solution

use causeproof::clock::{Member, ReplicaId};
use course::{Ada, Ben, Cy};

pub fn plan() -> Vec<(ReplicaId, ReplicaId)> {
    vec![(Ada::ID, Ben::ID), (Cy::ID, Ben::ID), (Ben::ID, Ada::ID), (Ben::ID, Cy::ID)]
}
