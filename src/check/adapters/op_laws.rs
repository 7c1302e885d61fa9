//! The laws of an op-based type, at one replica. Each failure is a sentence about that replica.
//!
//! A law may try the replica's next update, even one beyond the bounds. Otherwise no two messages on their way to one
//! replica of two would ever be concurrent, and Property 4 would hold for want of a case.

use core::fmt::Debug;
use std::format;
use std::string::String;
use std::vec::Vec;

use super::update::Update;
use crate::clock::{Group, ReplicaId};
use crate::crdt::{Crdt, UpdateError};
use crate::replica::model::Frozen;
use crate::replica::{Message, Replica};

pub(super) struct Site<'a, T: Crdt, G: Group> {
    pub(super) replica: &'a Frozen<T, G>,
    pub(super) updates: &'a dyn Fn() -> Vec<Update<T::Op>>,
}

impl<T: Crdt<Op: Debug>, G: Group> Site<'_, T, G> {
    /// Property 1 is about a new replica, and Property 2 about the rest.
    pub(super) fn has_identity(&self, given: ReplicaId, when_new: bool) -> Result<(), String> {
        let replica = self.replica.thaw();
        let is_new = replica.clock().iter().next().is_none();
        if is_new == when_new && replica.id() != given {
            return Err(format!("it was started as {given}, but is {}.", replica.id()));
        }
        Ok(())
    }

    pub(super) fn accepts_its_own(&self) -> Result<(), String> {
        let before = self.replica.thaw();
        (self.updates)().iter().try_for_each(|update| match self.replica.thaw().update_all(&update.0) {
            Ok(message) => before.validate_effects(&message).map_err(|cause| {
                format!("it would prepare {update:?}, but `validate` refuses that on the same state: {cause}.")
            }),
            Err(UpdateError::Poisoned) => Err(format!("{update:?} passes `rehearse`, but `prepare` refuses a part.")),
            Err(_) => Ok(()),
        })
    }

    pub(super) fn accepts(&self, message: &Message<T, G>) -> Result<(), String> {
        let mut replica = self.replica.thaw();
        if !is_due(&replica, message) {
            return Ok(());
        }
        let refused = |refusal| format!("it has the whole past of {:?}, but refuses it: {refusal}.", message.id());
        replica.admit(message).map(drop).map_err(refused)
    }

    /// Two messages that are both due are concurrent: neither has been applied, so neither is in the other's past.
    pub(super) fn commutes(&self, first: &Message<T, G>, second: &Message<T, G>) -> Result<(), String> {
        let (Some(after_first), Some(after_second)) = (self.after(first), self.after(second)) else { return Ok(()) };
        let names = || [first, second].map(|message| format!("{:?}", message.id()));
        compare([(after_first, second), (after_second, first)], &names)
    }

    pub(super) fn commutes_with_its_own(&self, theirs: &Message<T, G>) -> Result<(), String> {
        let Some(after_theirs) = self.after(theirs).map(Replica::freeze) else { return Ok(()) };
        (self.updates)().iter().try_for_each(|update| {
            let mut after_own = self.replica.thaw();
            let Ok(own) = after_own.update_all(&update.0) else { return Ok(()) };
            let names = || [format!("its own next {update:?}"), format!("{:?}", theirs.id())];
            compare([(after_own, theirs), (after_theirs.thaw(), &own)], &names)
        })
    }

    pub(super) fn is_valid(&self) -> Result<(), String> {
        let replica = self.replica.thaw();
        let verdict = replica.state().validate_state(replica.clock().seen());
        verdict.map_err(|cause| format!("`validate_state` refuses the state, so its snapshot would not load: {cause}."))
    }

    pub(super) fn hides(&self, compact: fn(&mut Replica<T, G>)) -> Result<(), String> {
        let mut compacted = self.replica.thaw();
        compact(&mut compacted);
        let compacted = compacted.freeze();
        let (before, after) = (self.replica.state().eval(), compacted.state().eval());
        if before != after {
            return Err(format!("it reads {before:?}, but after compacting would read {after:?}."));
        }
        (self.updates)().iter().try_for_each(|update| {
            let prepare = |replica: &Frozen<T, G>| replica.thaw().update_all(&update.0).map(|m| m.effects().to_vec());
            match (prepare(self.replica), prepare(&compacted)) {
                (Ok(before), after) if after.as_ref() != Ok(&before) => {
                    let after = after.map_or_else(|error| format!("be refused: {error}"), |a| format!("give {a:?}"));
                    Err(format!("{update:?} gives {before:?}, but after compacting would {after}."))
                }
                _ => Ok(()),
            }
        })
    }

    fn after(&self, message: &Message<T, G>) -> Option<Replica<T, G>> {
        let mut replica = self.replica.thaw();
        replica.admit(message).ok()?.apply();
        Some(replica)
    }
}

/// Whether `m ∉ H` and `past(m) ⊆ H`.
fn is_due<T: Crdt, G: Group>(replica: &Replica<T, G>, message: &Message<T, G>) -> bool {
    !replica.clock().contains(message.id()) && replica.missing(message).next().is_none()
}

/// A replica that has applied one of two messages, and the other message.
type Order<'a, T, G> = (Replica<T, G>, &'a Message<T, G>);

fn compare<T: Crdt, G: Group>(mut orders: [Order<'_, T, G>; 2], names: &dyn Fn() -> [String; 2]) -> Result<(), String> {
    for (order, (replica, other)) in orders.iter_mut().enumerate() {
        if let Err(cause) = replica.validate_effects(other) {
            let (first, second) = (&names()[order], &names()[1 - order]);
            return Err(format!("{first} and {second} are concurrent, but after one the other is invalid: {cause}."));
        }
        // It may be the replica's own, which `admit` never takes. Any other replica with this history would.
        replica.apply_unchecked(other);
    }
    let [(one, _), (other, _)] = &orders;
    if one.state().equivalent(other.state()) {
        return Ok(());
    }
    let ([first, second], one, other) = (names(), one.read(), other.read());
    let outcome = if one == other {
        format!("Both orders read {one:?}, but their states are not `equivalent`.")
    } else {
        format!("In that order they read {one:?}, and in the other {other:?}.")
    };
    Err(format!("{first} and {second} are concurrent. {outcome}"))
}
