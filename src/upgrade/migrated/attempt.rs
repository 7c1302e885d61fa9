//! One attempt at a migration, and the rules by which attempts begin and end.
//!
//! A replica holds only the *greatest* attempt that it has applied: that with the greatest ballot, and of those the
//! least message. An attempt has a greater ballot than all that its author has seen.
//!
//! **Why all convert the same history.** A member makes no old update while its greatest attempt stands. An attempt is
//! finished only where it is stable and the greatest. So that member has every update and every attempt that is
//! concurrent with it, and so has whoever can apply the `Finish`.
//!
//! **Why no old update follows.** Say that Ada finishes her attempt. She has not called it off, and no other member can.
//! Any greater attempt has seen hers standing, so it is a takeover. Its author may end it only once it is stable, and
//! has then applied Ada's `Finish`, which she wrote before she heard of the takeover. So there is one `Finish` too.
//!
//! **Why a member that is away cannot hold up the old type.** `CallOff` waits for nobody, except after a takeover. The
//! lesser attempts end with it, since none can be finished by a member that has the greater.

use serde::{Deserialize, Serialize};

use crate::clock::MessageId;
use crate::crdt::{Context, UpdateError};

/// The ballot of the beginning that earlier releases know.
pub(super) const UNNUMBERED: u32 = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Attempt {
    by: MessageId,
    /// Whether a compaction has found that message to be stable.
    is_stable: bool,
    ballot: u32,
    status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Status {
    Begun,
    TakenOver,
    CalledOff,
}

/// An [`UNNUMBERED`] attempt, as it is stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Freeze {
    by: MessageId,
    is_stable: bool,
}

impl Attempt {
    /// Takes a new attempt in the place of `held`, if it is the greater.
    pub(super) fn raise(held: &mut Option<Self>, by: MessageId, ballot: u32, status: Status) {
        if held.is_none_or(|held| ballot > held.ballot || ballot == held.ballot && by < held.by) {
            *held = Some(Self { by, is_stable: false, ballot, status });
        }
    }

    /// The ballot of an attempt that follows `held`.
    pub(super) fn next_ballot(held: Option<Self>) -> Result<u32, UpdateError> {
        held.map_or(UNNUMBERED, |held| held.ballot).checked_add(1).ok_or(UpdateError::Overflow)
    }

    /// Whether an honest member could have given this ballot to a new attempt, where `held` is the greatest.
    pub(super) fn allows_ballot(held: Option<Self>, ballot: u32, context: Context<'_>) -> bool {
        let Ok(next) = Self::next_ballot(held) else { return false };
        let has_seen = held.is_some_and(|held| context.has_seen(held.by));
        if has_seen { ballot == next } else { (1..=next).contains(&ballot) }
    }

    pub(super) fn by(self) -> MessageId {
        self.by
    }

    /// Whether it has not been called off.
    pub(super) fn stands(self) -> bool {
        self.status != Status::CalledOff
    }

    /// Whether the author of a message knew that it stands.
    pub(super) fn binds(self, context: Context<'_>) -> bool {
        self.stands() && context.has_seen(self.by)
    }

    /// Whether the migration that it leads to gives the new type ids of its own.
    pub(super) fn is_numbered(self) -> bool {
        self.ballot != UNNUMBERED
    }

    /// Whether only a revocable migration can have it.
    pub(super) fn needs_revocable(self) -> bool {
        self.ballot > 1 || self.status != Status::Begun
    }

    /// All that is the same at every replica that has the same messages.
    pub(super) fn shared(self) -> (MessageId, u32, Status) {
        (self.by, self.ballot, self.status)
    }

    pub(super) fn note_stable(&mut self, is_stable: impl Fn(MessageId) -> bool) {
        self.is_stable |= is_stable(self.by);
    }

    /// Applies a `CallOff`. It means another attempt, which is lesser, unless its author has seen this one.
    pub(super) fn call_off(&mut self, context: Context<'_>) {
        if context.has_seen(self.by) {
            self.status = Status::CalledOff;
        }
    }

    pub(super) fn check_own(self, context: Context<'_>) -> Result<(), UpdateError> {
        if self.by.author() == context.author() { Ok(()) } else { Err(UpdateError::BegunBy(self.by.author())) }
    }

    /// Checks that every member has acknowledged it.
    pub(super) fn check_stable(self, context: Context<'_>) -> Result<(), UpdateError> {
        if self.is_stable || context.is_stable(self.by) {
            return Ok(());
        }
        match context.peers().map(|peers| peers.awaited(self.by)) {
            Some(None) => Ok(()),
            Some(awaiting) => Err(UpdateError::NotStable { awaiting }),
            None => Err(UpdateError::NotStable { awaiting: context.awaited(self.by) }),
        }
    }

    pub(super) fn check_call_off(self, context: Context<'_>) -> Result<(), UpdateError> {
        self.check_own(context)?;
        if self.status == Status::TakenOver { self.check_stable(context) } else { Ok(()) }
    }

    /// A takeover is always safe. But it takes away the right to call off at once, so a node allows no needless one.
    pub(super) fn check_takeover(self, context: Context<'_>) -> Result<(), UpdateError> {
        let beginner = self.by.author();
        if beginner == context.author() {
            Err(UpdateError::OtherStage)
        } else if context.peers().is_some_and(|peers| peers.is_member(beginner)) {
            Err(UpdateError::BegunBy(beginner))
        } else {
            Ok(())
        }
    }
}

impl From<Freeze> for Attempt {
    fn from(Freeze { by, is_stable }: Freeze) -> Self {
        Self { by, is_stable, ballot: UNNUMBERED, status: Status::Begun }
    }
}

impl From<Attempt> for Freeze {
    fn from(Attempt { by, is_stable, .. }: Attempt) -> Self {
        Self { by, is_stable }
    }
}
