//! What a replica remembers of its typed rounds: where the latest ends, and the own messages that others may lack.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::poison::Armed;
use super::{Kept, Message, Replica, RoundError};
use crate::clock::{Declared, Gap, Group, MAX_MESSAGES, MessageId, Queue, ReplicaId, Shape, VectorClock};
use crate::crdt::source::Source;
use crate::crdt::{Crdt, Invalid, UpdateError, parts};

/// More slots than a round that compiles can have, so that a save cannot ask for skips without end.
const MAX_SLOTS: u64 = 1 << 16;

pub(super) struct Rounds<T: Crdt, G: Group> {
    kept: Kept<T, G>,
    /// For each member, how many of this replica's messages it is confirmed to have.
    confirmed: VectorClock<G>,
    /// The clock at which the latest round of this member alone ends.
    end: VectorClock<G>,
    /// The fingerprint of the schedule that the latest round followed, or 0.
    fingerprint: u32,
    /// Why the replica refused a typed message in this round. It is paused until the round ends.
    refusal: Option<(Invalid, Armed)>,
}

/// A replica's confirmed counts, and the end of its latest round.
pub(crate) type RoundPlace<G> = (VectorClock<G>, VectorClock<G>);

impl<T: Crdt, G: Group> Rounds<T, G> {
    pub(super) fn new() -> Self {
        let (confirmed, end) = (VectorClock::new(), VectorClock::new());
        Self { kept: Kept::new(), confirmed, end, fingerprint: 0, refusal: None }
    }

    pub(super) fn clear(&mut self) {
        self.kept.0.clear();
        self.confirmed = VectorClock::new();
        self.end = VectorClock::new();
        self.fingerprint = 0;
    }

    pub(super) fn keeps_another_version_of(&self, message: &Message<T, G>) -> bool {
        self.kept.get(message.id).is_some_and(|kept| kept.contradicts(message))
    }
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// The messages that this member wrote in typed rounds and that some other member is not known to have, oldest
    /// first. Send them again to help the others [catch up](Self::catch_up).
    ///
    /// A member is known to have a message once a vector timestamp of its own says so, or after
    /// [`confirm`](Self::confirm).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// ada.follow(Talk, Ada, |ada| Ok(ada.write(Ask, CounterOp::Add(3))?.0))?;
    ///
    /// // The first frame was lost, so Ada sends her kept message again.
    /// let frame = ada.kept().next().expect("Ben is not known to have it").to_bytes()?;
    /// ben.follow(Talk, Ben, |ben| Ok(ben.receive(Ask, &frame, prove())?.0))?;
    /// assert_eq!(ben.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn kept(&self) -> impl Iterator<Item = &Message<T, G>> + Clone {
        // The last message of a poisoned replica may be one that could not be recorded.
        let delivered = if self.is_poisoned() { u64::MAX } else { self.delivered() };
        self.rounds.kept.iter().skip_while(move |message| message.id.number() <= delivered)
    }

    /// Notes that `member` has applied the messages of `clock`, so that they are no longer [kept](Self::kept) for it.
    /// This is needed only for a member that never writes.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// # ada.follow(Talk, Ada, |ada| Ok(ada.write(Ask, CounterOp::Add(3))?.0))?;
    /// # let frame = ada.kept().next().unwrap().to_bytes()?;
    /// # ben.follow(Talk, Ben, |ben| Ok(ben.receive(Ask, &frame, prove())?.0))?;
    /// // Ben only listens. He has received Ada's message, but no message of his tells her so.
    /// assert_eq!(ada.kept().count(), 1);
    /// ada.confirm(Ben::ID, ben.clock());
    /// assert_eq!(ada.kept().count(), 0);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn confirm(&mut self, member: ReplicaId, clock: &VectorClock<G>) {
        let count = clock.get(self.id()).min(self.clock().get(self.id()));
        self.rounds.confirmed.record(MessageId::new(member, count));
        self.release();
    }

    /// Starts a round of this member alone, in which each member writes `count(member)` messages.
    #[inline]
    pub(super) fn start_round(
        &mut self,
        member: ReplicaId,
        count: impl Fn(usize) -> u64,
        fingerprint: u32,
    ) -> Result<(), RoundError> {
        if member != self.id() {
            return Err(RoundError::WrongMember { replica: self.id(), member });
        }
        if self.is_poisoned() {
            return Err(RoundError::Poisoned { member: self.name() });
        }
        if let Some(missing) = self.missing_from_round() {
            return Err(RoundError::Behind { member: self.name(), missing });
        }
        for author in (0..<G::Members as Shape>::LEN).map(ReplicaId::at) {
            let end = self.clock().get(author).saturating_add(count(author.index()));
            // The clock has reached the old end, so the new one is no less.
            self.rounds.end.record_next(MessageId::new(author, end.min(MAX_MESSAGES)));
        }
        self.rounds.fingerprint = fingerprint;
        self.release();
        Ok(())
    }

    /// The first messages of the latest round that this replica lacks.
    #[inline]
    pub(super) fn missing_from_round(&self) -> Option<Gap> {
        self.clock().first_lacking(&self.rounds.end)
    }

    pub(super) fn name(&self) -> &'static str {
        G::NAMES.get(self.id().index()).copied().unwrap_or_default()
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    pub(crate) fn round_end(&self) -> &VectorClock<G> {
        &self.rounds.end
    }

    /// The fingerprint of the schedule that the latest round followed, or 0.
    pub(crate) fn fingerprint(&self) -> u32 {
        self.rounds.fingerprint
    }

    /// Writes a message in a round, and keeps a copy. This is apart from the handle so that a debug build, or one
    /// without `std`, compiles it once, and not once for each history.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub(super) fn write_kept<X>(
        &mut self,
        input: X,
        write: impl FnOnce(&mut Self, X) -> Result<Message<T, G>, UpdateError>,
    ) -> Result<Message<T, G>, UpdateError> {
        self.make_room()?;
        let mut message = write(self, input)?;
        message.fingerprint = self.rounds.fingerprint;
        if parts::is_built_in::<T>() {
            self.rounds.kept.0.push(message.clone());
        } else {
            // The copy runs the user's code. If that panics, the message is applied here and lost to the others.
            let paused = self.pause();
            self.rounds.kept.0.push(message.clone());
            self.unpause(paused);
        }
        Ok(message)
    }

    /// Every own message that is kept, whoever is known to have it.
    pub(crate) fn all_kept(&self) -> &Kept<T, G> {
        &self.rounds.kept
    }

    /// Lets go of every kept message. The caller has seen that every member holds them.
    #[inline]
    pub(super) fn release_all(&mut self) {
        self.rounds.kept.0.clear();
    }

    /// Takes the replica out of a round with every member, after it has refused a message that its handle's type counts.
    #[cold]
    pub(super) fn leave_round(&mut self, cause: Invalid) {
        self.rounds.refusal = Some((cause, self.pause()));
    }

    #[inline]
    pub(super) fn has_left_round(&self) -> bool {
        self.rounds.refusal.is_some()
    }

    /// Ends a round with every member. Gives the cause if the replica left it early.
    #[inline]
    pub(super) fn end_round(&mut self) -> Result<(), Invalid> {
        if let Some((cause, paused)) = self.rounds.refusal.take() {
            self.unpause(paused);
            return Err(cause);
        }
        Ok(())
    }

    /// Checks that one more message can be kept.
    #[inline]
    fn make_room(&mut self) -> Result<(), UpdateError> {
        if !self.rounds.kept.0.is_full() {
            return Ok(());
        }
        self.release();
        let slowest = self.others().min_by_key(|member| self.known_at(*member));
        match slowest {
            Some(awaiting) if self.rounds.kept.0.is_full() => Err(UpdateError::KeptFull { awaiting }),
            _ => Ok(()),
        }
    }

    /// Lets go of the messages that every other member is known to have.
    #[inline]
    fn release(&mut self) {
        let delivered = self.delivered();
        while self.rounds.kept.0.front().is_some_and(|message| message.id.number() <= delivered) {
            self.rounds.kept.0.pop();
        }
    }

    /// How many of this member's messages every other is known to have.
    #[inline]
    fn delivered(&self) -> u64 {
        self.others().map(|member| self.known_at(member)).fold(u64::MAX, u64::min)
    }

    /// How many of this member's messages another is known to have.
    #[inline]
    fn known_at(&self, member: ReplicaId) -> u64 {
        self.matrix().count(member, self.id()).max(self.rounds.confirmed.get(member))
    }

    #[inline]
    fn others(&self) -> impl Iterator<Item = ReplicaId> {
        (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at).filter(|member| *member != self.id())
    }
}

/// What a save holds of the rounds.
impl<T: Crdt, G: Group> Replica<T, G> {
    pub(crate) fn round_place(&self) -> RoundPlace<G> {
        (self.rounds.confirmed.clone(), self.rounds.end.clone())
    }

    pub(crate) fn set_round_place(&mut self, (confirmed, end): RoundPlace<G>) {
        self.rounds.confirmed = confirmed;
        self.rounds.end = end;
    }

    /// Takes the kept messages of a save, and checks them and the place against the history.
    pub(crate) fn restore_kept(&mut self, kept: Kept<T, G>) -> Result<(), Invalid> {
        self.rounds.kept = kept;
        self.check_rounds()
    }

    /// As [`restore_kept`](Self::restore_kept), with no copy on the stack.
    pub(crate) fn reload_kept<R: Source<Error: From<Invalid>>>(&mut self, source: &mut R) -> Result<(), R::Error>
    where
        T::Effect: Serialize + DeserializeOwned,
    {
        source.fill(&mut self.rounds.kept)?;
        Ok(self.check_rounds()?)
    }

    /// Keeps an own message that a store has applied again after a restart.
    #[cfg(feature = "store")]
    pub(crate) fn keep_again(&mut self, message: Message<T, G>) -> Result<(), UpdateError> {
        self.rounds.fingerprint = message.fingerprint;
        self.make_room()?;
        self.rounds.kept.0.push(message);
        Ok(())
    }

    /// Replaces each kept message of which there is another copy.
    #[cfg(feature = "alloc")]
    pub(crate) fn renew_kept(&mut self, copy: impl Fn(MessageId) -> Option<Message<T, G>>) {
        for message in core::mem::replace(&mut self.rounds.kept, Kept::new()).iter() {
            self.rounds.kept.0.push(copy(message.id).unwrap_or_else(|| message.clone()));
        }
    }

    fn check_rounds(&mut self) -> Result<(), Invalid> {
        let mut previous = 0;
        let mut fingerprint = 0;
        for message in self.rounds.kept.iter() {
            let is_own = message.document == self.document() && message.author() == self.id();
            let is_applied = self.clock().contains(message.id) && self.clock().first_lacking(&message.past).is_none();
            if !is_own || !is_applied || message.id.number() <= previous {
                return Err(Invalid::Inconsistent);
            }
            previous = message.id.number();
            fingerprint = message.fingerprint;
        }
        self.rounds.fingerprint = fingerprint;

        let written = self.clock().get(self.id());
        let confirms_too_many = self.rounds.confirmed.iter().any(|(_, count)| count > written);
        let slots_left = self.rounds.end.get(self.id()).saturating_sub(written);
        if confirms_too_many || slots_left > MAX_SLOTS { Err(Invalid::Inconsistent) } else { Ok(()) }
    }
}
