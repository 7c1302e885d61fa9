//! How members that are all blank start a new cluster.
//!
//! Each blank member echoes the incarnation of the first member. An echo was sent after the first member started, so no
//! frame from before can pass for one. Once the first member has an echo from every other, it makes a view that seats
//! their incarnations. A member leaves its blank phase only for a view that seats its own, so nothing of an earlier
//! cluster can draw it in.

use super::view::{Incarnation, Seat, View};
use crate::clock::{Declared, ReplicaId, Tag};
use crate::schedule::driver::members::Each;
use crate::schedule::driver::timer::{Ticks, Timer};

/// The member that makes the view.
const FOUNDER: ReplicaId = ReplicaId::new(0);

/// What a blank member knows of the others.
pub(crate) struct Bootstrap<G: Declared> {
    /// The incarnation in which the founder was last heard to be blank.
    founder: Incarnation,
    /// For each peer that is blank and echoes this member: its incarnation, and when it last said so.
    echoes: Each<G, Option<(Incarnation, Ticks)>>,
}

impl<G: Declared> Bootstrap<G> {
    pub(super) fn new() -> Self {
        Self { founder: Incarnation::default(), echoes: Each::default() }
    }

    /// The incarnation that this member echoes.
    pub(super) fn echo(&self) -> Incarnation {
        self.founder
    }

    /// Notes a blank peer, and returns whether this member's own echo has changed.
    pub(super) fn meet(&mut self, peer: ReplicaId, incarnation: Incarnation, echoes_us: bool, timer: &Timer) -> bool {
        if echoes_us {
            self.echoes.set(peer, Some((incarnation, timer.now())));
        }
        let is_new_founder = peer == FOUNDER && incarnation != self.founder;
        if is_new_founder {
            self.founder = incarnation;
        }
        is_new_founder
    }

    /// Notes that a peer is not blank.
    pub(super) fn withdraw(&mut self, peer: ReplicaId) {
        self.echoes.set(peer, None);
    }

    /// The first view of a new cluster, if this member is the founder and all the others have lately echoed it.
    pub(super) fn first_view(&self, own: ReplicaId, own_incarnation: Incarnation, timer: &Timer) -> Option<View<G>> {
        if own != FOUNDER {
            return None;
        }
        let mut view = View::<G>::new(0);
        for (member, echo) in self.echoes.iter() {
            let incarnation = match *echo {
                _ if member == own => own_incarnation,
                Some((incarnation, time)) if timer.is_recent(time) => incarnation,
                _ => return None,
            };
            view.seats.set(member, Seat { incarnation, joined: 0, excluded: 0 });
        }
        view.name_cluster(Tag::named("run"));
        Some(view)
    }
}
