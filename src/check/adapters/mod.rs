//! The library's own traits, as protocols.
//!
//! An adapter exists only inside a [`Checker`](super::Checker), which never lends it, so no program can call its
//! `deliver`. An adapter's states and messages are types of their own, which do not convert to or from the real ones.

mod op_based;
mod op_laws;
mod state_based;
mod state_laws;
mod update;

pub use op_based::OpBased;
pub use state_based::StateBased;

use core::fmt;
use core::ops::Deref;
use std::boxed::Box;
use std::vec::Vec;

use crate::clock::ReplicaId;
use crate::crdt::Crdt;

/// The operations to try at a replica, given its id and state.
type Ops<T, Op> = Box<dyn Fn(ReplicaId, &T) -> Vec<Op> + Send + Sync>;

/// A state that compares and prints as its view does. The view itself may borrow the state, and so cannot be kept.
pub struct Reading<T> {
    state: T,
    same: fn(&T, &T) -> bool,
    show: fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result,
}

impl<T: Crdt> Reading<T> {
    pub(super) fn of_crdt(state: &T) -> Self {
        Self { state: state.clone(), same: |a, b| a.eval() == b.eval(), show: T::fmt_read }
    }
}

impl<T> PartialEq for Reading<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.same)(&self.state, &other.state)
    }
}

impl<T> fmt::Debug for Reading<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.show)(&self.state, f)
    }
}

impl<T> Deref for Reading<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.state
    }
}
