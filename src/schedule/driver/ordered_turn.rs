//! A turn that may make ordered operations.

use core::fmt;
use core::ops::Deref;

use super::Turn;
use super::rounds::unsettled;
use crate::crdt::{Crdt, UpdateError};
use crate::replica::Refused;
use crate::schedule::Schedule;
use crate::wire::Portable;

/// A [`Turn`] with the token for [ordered](crate::types::Rule::is_ordered) operations. It witnesses that every earlier
/// ordered slot, of any round, has been applied or can never count.
///
/// [`Turn::in_order`] gives one. It dereferences to the turn, to read the state.
///
/// An update of a member that is then excluded may not count. If the update had an ordered operation, the driver does not
/// make it again, and counts it as [lost](super::Driver::lost_updates).
pub struct OrderedTurn<'a, T: Crdt, S: Schedule>(Turn<'a, T, S>);

/// Whether a message is written with the token of order.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Anywhere,
    InOrder,
}

impl<'a, T: Crdt, S: Schedule> Turn<'a, T, S> {
    /// Asks for the token that an ordered operation of a [`Guarded`](crate::types::Guarded) needs. It does not wait.
    ///
    /// ```
    /// # use causeproof::prelude::*;
    /// # use causeproof::schedule::{Turn, Writes};
    /// # use causeproof::types::{BySchedule, Guarded, OrSet, Rule, SetOp};
    /// # struct OneCommander;
    /// # impl Rule<OrSet<u8>> for OneCommander {
    /// #     const NAME: &'static str = "at most one is in command";
    /// #     fn holds(commanders: &OrSet<u8>) -> bool { commanders.len() <= 1 }
    /// #     fn is_ordered(op: &SetOp<u8>) -> bool { matches!(op, SetOp::Add(_)) }
    /// # }
    /// group!(Pair { Ada, Ben });
    /// schedule!(Helm for Pair { Ada writes Take; Ben writes Seize after Take; } ordered { Take, Seize });
    /// type Command = Guarded<OrSet<u8>, OneCommander, BySchedule>;
    ///
    /// struct Pilot;
    ///
    /// impl Writes<Seize, Command> for Pilot {
    ///     fn write(&mut self, turn: Turn<'_, Command, Helm>) {
    ///         match turn.in_order() {
    ///             Ok(turn) if turn.state().is_empty() => turn.update(SetOp::Add(2)).expect("nobody is in command"),
    ///             Ok(_) => {}
    ///             // `refused.handle` is the turn, which can still make free operations.
    ///             Err(refused) => println!("not in this round: {}", refused.error),
    ///         }
    ///     }
    /// }
    /// # fn main() {}
    /// ```
    ///
    /// # Errors
    ///
    /// [`OrderAwaits`](UpdateError::OrderAwaits) with a member's id if an earlier ordered slot may still come, and
    /// [`NotInOrder`](UpdateError::NotInOrder) if the schedule does not list this slot as `ordered`. The turn comes back.
    pub fn in_order(self) -> Result<OrderedTurn<'a, T, S>, Refused<Self>> {
        if !self.slot.is_ordered {
            return Err(Refused { handle: self, error: UpdateError::NotInOrder });
        }
        // The witness's claim is that of `unsettled`, and the turn's borrow holds the state still.
        match unsettled(S::PLAN, self.slot, self.round(), self.machine.ledger().roster()) {
            None => Ok(OrderedTurn(self)),
            Some(member) => Err(Refused { handle: self, error: UpdateError::OrderAwaits { member } }),
        }
    }
}

impl<T: Portable, S: Schedule> OrderedTurn<'_, T, S> {
    /// Fills the slot with an operation, which may be an ordered one.
    ///
    /// # Errors
    ///
    /// [`BreaksRule`](UpdateError::BreaksRule) or the data type's error if it is refused, and
    /// [`Unsendable`](UpdateError::Unsendable) if its values cannot be sent. The turn comes back, to try another.
    pub fn update(self, op: T::Op) -> Result<(), Refused<Self>> {
        self.update_all([op])
    }

    /// Fills the slot with any number of operations, each applied to the result of the one before. The rule must hold
    /// after each ordered one.
    ///
    /// # Errors
    ///
    /// If [`update`](Self::update) would refuse one of the operations, or one message cannot hold so many. None has
    /// then been applied.
    pub fn update_all(self, ops: impl AsRef<[T::Op]>) -> Result<(), Refused<Self>> {
        self.0.fill(ops.as_ref(), None, Place::InOrder).map_err(Self::keep_token)
    }

    /// As [`Turn::grant`], where the observer's operation may be an ordered one.
    ///
    /// # Errors
    ///
    /// If [`update`](Self::update) would refuse one of the operations, or one message cannot hold so many. None has
    /// then been applied.
    pub fn grant(self, ops: impl AsRef<[T::Op]>) -> Result<(), Refused<Self>> {
        self.0.fill_with_request(ops.as_ref(), Place::InOrder).map_err(Self::keep_token)
    }
}

impl<'a, T: Crdt, S: Schedule> OrderedTurn<'a, T, S> {
    /// A refused update has changed nothing, so the witness still holds.
    fn keep_token(refused: Refused<Turn<'a, T, S>>) -> Refused<Self> {
        Refused { handle: Self(refused.handle), error: refused.error }
    }
}

impl<'a, T: Crdt, S: Schedule> Deref for OrderedTurn<'a, T, S> {
    type Target = Turn<'a, T, S>;

    fn deref(&self) -> &Turn<'a, T, S> {
        &self.0
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for OrderedTurn<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrderedTurn").field("round", &self.round()).finish_non_exhaustive()
    }
}
