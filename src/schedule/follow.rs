//! A round that the compiler holds to its schedule.

use core::fmt;
use core::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::declare::fingerprint;
use super::verdicts::Takes;
use super::{Ends, InSlot, Schedule, Slot, SlotHistory, Start, Writable};
use crate::Error;
use crate::clock::{Declared, Member};
use crate::crdt::{Crdt, UpdateError};
use crate::history::{ConcurrencyProof, History};
use crate::replica::{Alone, Handle, Journal, Refused, Replica, Stepped, TypedMessage};
use crate::wire::ReceiveError;

/// The replica of the member `R` in the round `'r` of the schedule `S`, in which it has applied the messages `H`.
///
/// Each step consumes it, and returns one with the next history. To split a round into functions, name the histories
/// with [`Start`], [`holding!`](crate::holding) and [`End`](super::End):
///
/// ```
/// use causeproof::Error;
/// use causeproof::prelude::*;
/// use causeproof::schedule::{End, Follower, Start};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Flight { Left, Centre, Right });
/// schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
///
/// type Mixer<'r, H> = Follower<'r, Counter, Trim, Centre, H>;
///
/// fn listen<'r>(centre: Mixer<'r, Start<Trim>>, up: &[u8], down: &[u8]) -> Result<Mixer<'r, holding![Up, Down]>, Error> {
///     let (centre, _) = centre.receive(Up, up, prove())?;
///     Ok(centre.receive(Down, down, prove())?.0)
/// }
///
/// fn mix<'r>(centre: Mixer<'r, holding![Up, Down]>) -> Result<Mixer<'r, End<Trim>>, Error> {
///     Ok(centre.write(Mix, CounterOp::Add(1))?.0)
/// }
/// # fn main() {}
/// ```
pub struct Follower<'r, T: Crdt, S, R: Member, H> {
    handle: Handle<'r, T, R, H, Alone>,
    schedule: PhantomData<fn(S) -> S>,
}

/// What a step in the slot `X` gives: the next follower and the message, or the same follower and the reason.
pub type Followed<'r, T, S, R, H, X, E = UpdateError> = Result<
    (Follower<'r, T, S, R, <H as Takes<X>>::Next>, TypedMessage<'r, T, SlotHistory<X>>),
    Refused<Follower<'r, T, S, R, H>, E>,
>;

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// Runs this member's part of one round of a schedule. The closure gets its [`Follower`], and must write each of
    /// its slots at exactly the declared past, receive every other slot, and return it.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::prelude::*;
    /// use causeproof::replica::{Identity, Replica};
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// group!(Link { Sensor, Display });
    /// schedule!(Report for Link { Sensor writes Pulses; });
    /// const FLOW: DocumentId = DocumentId::named("flow");
    ///
    /// # fn main() -> Result<(), causeproof::Error> {
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// let mut frame = Vec::new();
    /// sensor.follow(Report, Sensor, |sensor| {
    ///     let (sensor, pulses) = sensor.write(Pulses, CounterOp::Add(3))?;
    ///     frame = pulses.to_bytes()?;
    ///     Ok(sensor)
    /// })?;
    ///
    /// // In another process:
    /// let mut display = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Display));
    /// display.follow(Report, Display, |display| Ok(display.receive(Pulses, &frame, prove())?.0))?;
    /// assert_eq!(display.read(), 3);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// If the closure returns early, call [`finish_round`](Self::finish_round) and [`catch_up`](Self::catch_up) until
    /// the round is whole. Call [`confirm`](Self::confirm) in each round for a member that only listens. The
    /// [`Driver`](super::Driver) does all that itself.
    ///
    /// # Errors
    ///
    /// A [`RoundError`](crate::replica::RoundError) if the last round is unfinished, or the replica is poisoned or
    /// another member's; or else the closure's error.
    #[inline]
    pub fn follow<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>>(
        &mut self,
        schedule: S,
        member: M,
        run: impl for<'r> FnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, Error>,
    ) -> Result<(), Error> {
        self.try_follow(schedule, member, run)
    }

    /// As [`follow`](Self::follow), for a closure with an error type of its own.
    ///
    /// # Errors
    ///
    /// A [`RoundError`](crate::replica::RoundError) if the round cannot start, or else the closure's error.
    #[inline]
    pub fn try_follow<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>, E: From<Error>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> FnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, E>,
    ) -> Result<(), E> {
        run(self.start_following(None)?).map(drop)
    }

    /// As [`follow`](Self::follow), with an `async` closure. It needs no particular executor, and its future is `Send`
    /// if the replica and the closure's future are.
    ///
    /// It may be cancelled at any `await`. That leaves the replica as a closure that returns early does.
    ///
    /// # Errors
    ///
    /// A [`RoundError`](crate::replica::RoundError) if the round cannot start, or else the closure's error.
    pub async fn follow_async<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> AsyncFnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, Error>,
    ) -> Result<(), Error> {
        run(self.start_following(None)?).await.map(drop)
    }

    /// As [`follow_async`](Self::follow_async), for a closure with an error type of its own.
    ///
    /// # Errors
    ///
    /// A [`RoundError`](crate::replica::RoundError) if the round cannot start, or else the closure's error.
    pub async fn try_follow_async<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>, E: From<Error>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> AsyncFnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, E>,
    ) -> Result<(), E> {
        run(self.start_following(None)?).await.map(drop)
    }

    /// The caller gives the follower only to a closure that takes any lifetime, so that the brand is this round's own.
    #[inline]
    pub(crate) fn start_following<'r, S: Schedule<Group = G>, M: Member<Group = G>>(
        &'r mut self,
        journal: Option<&'r mut dyn Journal<T, G>>,
    ) -> Result<Follower<'r, T, S, M, Start<S>>, Error> {
        Ok(Follower::of(self.lend::<M, S::End>(fingerprint::<S>(), journal)?))
    }
}

impl<'r, T: Crdt, S, R: Member, H: History> Follower<'r, T, S, R, H> {
    /// The value of the state.
    pub fn read(&self) -> T::View<'_> {
        self.handle.read()
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &T {
        self.handle.state()
    }

    /// The replica, to read or to save.
    pub fn replica(&self) -> &Replica<T, R::Group> {
        self.handle.replica()
    }

    /// Applies an operation in one of this member's slots, and returns the message for the others. The replica keeps a
    /// copy until it is known to be delivered.
    ///
    /// # Errors
    ///
    /// If the data type refuses the operation, the replica is poisoned, or there is no room to keep the message. The
    /// follower comes back.
    #[inline]
    pub fn write<X: Slot<Author: Member<Group = R::Group>>>(self, _slot: X, op: T::Op) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        Self::followed::<X, _>(self.handle.write_one(op))
    }

    /// As [`write`](Self::write), with any number of operations as one message.
    ///
    /// # Errors
    ///
    /// If [`write`](Self::write) would refuse one of the operations, or one message cannot hold so many. None has then
    /// been applied.
    #[inline]
    pub fn write_all<X: Slot<Author: Member<Group = R::Group>>>(
        self,
        _slot: X,
        ops: impl AsRef<[T::Op]>,
    ) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        Self::followed::<X, _>(self.handle.write_all(ops.as_ref()))
    }

    /// Fills one of this member's slots with an empty message.
    ///
    /// # Errors
    ///
    /// If the replica is poisoned, or there is no room to keep the message. The follower comes back.
    #[inline]
    pub fn skip<X: Slot<Author: Member<Group = R::Group>>>(self, _slot: X) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        Self::followed::<X, _>(self.handle.write_skip())
    }

    /// Applies the message in a frame, spending a token from [`prove`](crate::history::prove).
    ///
    /// The compiler checks that the slot can be applied here; this call checks that the bytes are that slot of this
    /// schedule, and valid. Pass an empty slice when no frame came in time.
    ///
    /// # Errors
    ///
    /// If the frame is late, missing, damaged or another message. The follower comes back, to try another frame.
    #[inline]
    pub fn receive<X: Slot<Author: Member<Group = R::Group>>>(
        self,
        _slot: X,
        frame: &[u8],
        _proof: ConcurrencyProof<'r, R, H, InSlot<S, X>>,
    ) -> Followed<'r, T, S, R, H, X, ReceiveError>
    where
        T::Effect: Serialize + DeserializeOwned,
        H: Takes<X>,
    {
        Self::followed::<X, _>(self.handle.receive_frame(frame))
    }

    /// What a step of the handle in the slot `X` gives, for a follower.
    #[inline]
    fn followed<X: Slot, E>(
        stepped: Stepped<'r, T, R, H, Alone, <H as Takes<X>>::Next, SlotHistory<X>, E>,
    ) -> Followed<'r, T, S, R, H, X, E>
    where
        H: Takes<X>,
    {
        match stepped {
            Ok((handle, message)) => Ok((Follower::of(handle), message)),
            Err(Refused { handle, error }) => Err(Refused { handle: Self::of(handle), error }),
        }
    }
}

impl<'r, T: Crdt, S, R: Member, H> Follower<'r, T, S, R, H> {
    #[inline]
    fn of(handle: Handle<'r, T, R, H, Alone>) -> Self {
        Self { handle, schedule: PhantomData }
    }
}

impl<T: Crdt, S, R: Member, H> fmt::Debug for Follower<'_, T, S, R, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.handle.fmt_as("Follower", f)
    }
}
