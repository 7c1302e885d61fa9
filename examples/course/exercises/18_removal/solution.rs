//! # Removing from a set: a solution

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
    revoked: BTreeSet<u8>,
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
            Op::Revoke(badge) => self.revoked.insert(badge),
        };
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Badges { issued: &self.issued | &other.issued, revoked: &self.revoked | &other.revoked })
    }

    fn eval(&self) -> BTreeSet<u8> {
        &self.issued - &self.revoked
    }
}
