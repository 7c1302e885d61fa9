//! A round that the compiler holds to its schedule.

use core::fmt;
use core::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::declare::tie;
use super::verdicts::Takes;
use super::{Ends, InSlot, Schedule, Slot, SlotHistory, Start, Writable};
use crate::Error;
use crate::clock::{Declared, Member};
use crate::crdt::{Crdt, UpdateError};
use crate::history::{Brand, ConcurrencyProof, History};
use crate::replica::{Alone, Journal, Message, Recording, Refused, Replica, TypedMessage, id_of};
use crate::wire::ReceiveError;

type Recorder<'r, T, G> = Option<&'r mut (dyn Journal<T, G> + Send)>;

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
    /// Its clock is the one at the start of the round, plus `H`, unless it is poisoned.
    replica: &'r mut Replica<T, R::Group>,
    recorder: Recorder<'r, T, R::Group>,
    brand: Brand<'r, (S, R, H)>,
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
    /// Those of [`follow`](Self::follow).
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
    /// Those of [`follow`](Self::follow).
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
    /// Those of [`follow`](Self::follow).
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
        recorder: Recorder<'r, T, G>,
    ) -> Result<Follower<'r, T, S, M, Start<S>>, Error> {
        self.start_round(id_of::<M>(), S::End::count, tie::<S>())?;
        Ok(Follower { replica: self, recorder, brand: PhantomData })
    }
}

impl<'r, T: Crdt, S, R: Member, H: History> Follower<'r, T, S, R, H> {
    /// The value of the state.
    #[inline]
    pub fn read(&self) -> T::View<'_> {
        self.replica.read()
    }

    /// The state, with the reading methods of its type.
    #[inline]
    pub fn state(&self) -> &T {
        self.replica.state()
    }

    /// The replica, to read or to save.
    #[inline]
    pub fn replica(&self) -> &Replica<T, R::Group> {
        self.replica
    }

    /// Applies an operation in one of this member's slots, and returns the message for the others. The replica keeps a
    /// copy until it is known to be delivered.
    ///
    /// # Errors
    ///
    /// Those of [`Replica::update`], or if there is no room to keep the message. The follower comes back.
    #[inline]
    pub fn write<X: Slot<Author: Member<Group = R::Group>>>(
        mut self,
        _slot: X,
        op: T::Op,
    ) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        let written = match self.recorder.as_deref_mut() {
            None => self.replica.write_kept(op, |replica, op| replica.update_as(id_of::<R>(), op)),
            Some(journal) => self.replica.write_through(journal, &[op]),
        };
        self.stepped::<X, _>(written, UpdateError::NotRecorded)
    }

    /// As [`write`](Self::write), with any number of operations as one message.
    ///
    /// # Errors
    ///
    /// Those of [`write`](Self::write), or if one message cannot hold so many. None has then been applied.
    #[inline]
    pub fn write_all<X: Slot<Author: Member<Group = R::Group>>>(
        mut self,
        _slot: X,
        ops: impl AsRef<[T::Op]>,
    ) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        let written = match self.recorder.as_deref_mut() {
            None => self.replica.write_kept(ops.as_ref(), Replica::update_all),
            Some(journal) => self.replica.write_through(journal, ops.as_ref()),
        };
        self.stepped::<X, _>(written, UpdateError::NotRecorded)
    }

    /// Fills one of this member's slots with an empty message.
    ///
    /// # Errors
    ///
    /// Those of [`Replica::skip`], or if there is no room to keep the message. The follower comes back.
    #[inline]
    pub fn skip<X: Slot<Author: Member<Group = R::Group>>>(self, _slot: X) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        let written = self.replica.write_kept((), |replica, ()| replica.skip());
        self.stepped::<X, _>(written, UpdateError::NotRecorded)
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
        let unseen = |at| H::count(at).wrapping_sub(X::Past::count(at));
        let received = self.replica.receive_declared(frame, id_of::<X::Author>(), unseen);
        self.stepped::<X, _>(received, ReceiveError::NotRecorded)
    }

    /// The caller has applied the message of the slot `X`, or been refused.
    #[inline]
    fn stepped<X: Slot<Author: Member<Group = R::Group>>, E>(
        mut self,
        applied: Result<Message<T, R::Group>, E>,
        not_recorded: E,
    ) -> Followed<'r, T, S, R, H, X, E>
    where
        H: Takes<X>,
    {
        let mut recorder = self.recorder.as_deref_mut().map(|journal| journal as _);
        match applied {
            Ok(message) if Alone::record(&mut recorder, &message, self.replica) => {
                let next = Follower { replica: self.replica, recorder: self.recorder, brand: PhantomData };
                Ok((next, TypedMessage::new(message)))
            }
            Ok(_) => Err(Refused { handle: self, error: not_recorded }),
            Err(error) => Err(Refused { handle: self, error }),
        }
    }
}

impl<T: Crdt, S, R: Member, H> fmt::Debug for Follower<'_, T, S, R, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Follower").field(&self.replica).finish()
    }
}
