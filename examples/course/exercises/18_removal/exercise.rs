//! # Removing from a set
//!
//! Three doors share a set of the badges that may enter. A badge is issued, and may be revoked. Once it
//! is revoked, it must never be valid again, even if it is issued later or somewhere else.

use std::collections::BTreeSet;

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Issue(u8),
    Revoke(u8),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Badges {
    issued: BTreeSet<u8>,
}

impl Lattice for Badges {
    type Op = Op;
    type View<'a> = BTreeSet<u8>;
    const TAG: Tag = Tag::named("badges");

    fn bottom() -> Self {
        Self::default()
    }

    fn update(&mut self, op: Op, _: Author<'_>) -> Result<(), UpdateError> {
        match op {
            Op::Issue(badge) => self.issued.insert(badge),
            // TODO: Another door still has the badge, and will send its state.
            Op::Revoke(badge) => self.issued.remove(&badge),
        };
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Badges { issued: &self.issued | &other.issued })
    }

    fn eval(&self) -> BTreeSet<u8> {
        self.issued.clone()
    }
}
