//! The laws of an op-based type, at one replica. Each failure is a sentence about that replica.
//!
//! A law may try the replica's next update, even one beyond the bounds. Otherwise, with two replicas, the messages on
//! their way to one replica would never be concurrent, and Property 4 would hold vacuously.

use core::fmt::Debug;
use std::format;
use std::string::String;
use std::vec::Vec;

use super::update::Update;
use crate::clock::{Group, ReplicaId};
use crate::crdt::fields::Shown;
use crate::crdt::{Crdt, UpdateError};
use crate::replica::model::Frozen;
use crate::replica::{Message, Replica};

/// The replica at which the laws are checked.
pub(super) struct Site<'a, T: Crdt, G: Group> {
    pub(super) replica: &'a Frozen<T, G>,
    /// Lists the updates that the replica could make next.
    pub(super) updates: &'a dyn Fn() -> Vec<Update<T::Op>>,
}

impl<T: Crdt<Op: Debug>, G: Group> Site<'_, T, G> {
    /// Returns whether the replica has applied no message. Property 1 is about a new replica, and Property 2 about any
    /// other.
    pub(super) fn is_new(&self) -> bool {
        self.replica.thaw().clock().iter().next().is_none()
    }

    pub(super) fn has_identity(&self, given: ReplicaId) -> Result<(), String> {
        let id = self.replica.thaw().id();
        if id != given {
            return Err(format!("it was started as {given}, but is {id}."));
        }
        Ok(())
    }

    pub(super) fn accepts_its_own(&self) -> Result<(), String> {
        let before = self.replica.thaw();
        for update in (self.updates)() {
            match self.replica.thaw().update_all(&update.0) {
                Ok(message) => before.validate_effects(&message).map_err(|cause| {
                    format!("it would prepare {update:?}, but `validate` refuses that on the same state: {cause}.")
                })?,
                Err(UpdateError::Poisoned) => {
                    return Err(format!("{update:?} passes `rehearse`, but `prepare` refuses a part."));
                }
                Err(_) => {}
            }
        }
        Ok(())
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
        let after_first = self.after(first);
        let after_second = self.after(second);
        let (Some(after_first), Some(after_second)) = (after_first, after_second) else { return Ok(()) };
        let names = || [first, second].map(|message| format!("{:?}", message.id()));
        compare([(after_first, second), (after_second, first)], &names)
    }

    pub(super) fn commutes_with_its_own(&self, theirs: &Message<T, G>) -> Result<(), String> {
        let Some(after_theirs) = self.after(theirs).map(Replica::freeze) else { return Ok(()) };
        for update in (self.updates)() {
            let mut after_own = self.replica.thaw();
            let Ok(own) = after_own.update_all(&update.0) else { continue };
            let names = || [format!("its own next {update:?}"), format!("{:?}", theirs.id())];
            compare([(after_own, theirs), (after_theirs.thaw(), &own)], &names)?;
        }
        Ok(())
    }

    pub(super) fn is_valid(&self) -> Result<(), String> {
        let replica = self.replica.thaw();
        let verdict = replica.state().validate_state(replica.clock().seen());
        verdict.map_err(|cause| format!("`validate_state` refuses the state, so its snapshot would not load: {cause}."))
    }

    pub(super) fn compacts_invisibly(&self, compact: fn(&mut Replica<T, G>)) -> Result<(), String> {
        let mut compacted = self.replica.thaw();
        compact(&mut compacted);
        let compacted = compacted.freeze();
        if self.replica.state().eval() != compacted.state().eval() {
            let [before, after] = [self.replica, &compacted].map(|replica| Shown(replica.state(), T::fmt_read));
            return Err(format!("it reads {before:?}, but after compacting would read {after:?}."));
        }
        for update in (self.updates)() {
            let prepare =
                |replica: &Frozen<T, G>| replica.thaw().update_all(&update.0).map(|message| message.effects().to_vec());
            let before = prepare(self.replica);
            let after = prepare(&compacted);
            // Compaction may make room for an update that was refused before.
            let Ok(before) = before else { continue };
            let outcome = match after {
                Ok(after) if after == before => continue,
                Ok(after) => format!("give {after:?}"),
                Err(error) => format!("be refused: {error}"),
            };
            return Err(format!("{update:?} gives {before:?}, but after compacting would {outcome}."));
        }
        Ok(())
    }

    /// Returns a copy of the replica that has applied `message`, or `None` if the replica refuses it.
    fn after(&self, message: &Message<T, G>) -> Option<Replica<T, G>> {
        let mut replica = self.replica.thaw();
        replica.admit(message).ok()?.apply();
        Some(replica)
    }
}

/// Returns whether the replica lacks `message` and has its whole past: `m ∉ H` and `past(m) ⊆ H`.
fn is_due<T: Crdt, G: Group>(replica: &Replica<T, G>, message: &Message<T, G>) -> bool {
    !replica.clock().contains(message.id()) && replica.missing(message).next().is_none()
}

/// A replica that has applied one of two messages, and the other message.
type Order<'a, T, G> = (Replica<T, G>, &'a Message<T, G>);

/// Applies the second message of each order, and checks that the two results are equivalent.
fn compare<T: Crdt, G: Group>(mut orders: [Order<'_, T, G>; 2], names: &dyn Fn() -> [String; 2]) -> Result<(), String> {
    for (order, (replica, other)) in orders.iter_mut().enumerate() {
        if let Err(cause) = replica.validate_effects(other) {
            let names = names();
            let first = &names[order];
            let second = &names[1 - order];
            return Err(format!("{first} and {second} are concurrent, but after one the other is invalid: {cause}."));
        }
        // The message may be the replica's own, which `admit` never takes. Any other replica with this history would
        // take it.
        replica.apply_unchecked(other);
    }
    let [(one, _), (other, _)] = &orders;
    if one.state().equivalent(other.state()) {
        return Ok(());
    }
    let [first, second] = names();
    let read_alike = one.read() == other.read();
    let [one, other] = [one, other].map(|replica| Shown(replica.state(), T::fmt_read));
    let outcome = if read_alike {
        format!("Both orders read {one:?}, but their states are not `equivalent`.")
    } else {
        format!("In that order they read {one:?}, and in the other {other:?}.")
    };
    Err(format!("{first} and {second} are concurrent. {outcome}"))
}
