//! A round that the compiler holds to its schedule.

use core::fmt;
use core::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::declare::fingerprint;
use super::ordered::is_listed;
use super::verdicts::Takes;
use super::{Ends, InSlot, OrderedSlot, Schedule, Slot, SlotHistory, Start, Writable};
use crate::Error;
use crate::clock::{Declared, Group, Member};
use crate::crdt::{Crdt, UpdateError};
use crate::history::{ConcurrencyProof, History};
#[cfg(doc)]
use crate::replica::RoundError;
use crate::replica::{Alone, Handle, Journal, Refused, Replica, Request, Stepped, TypedMessage};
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

// Each method asks for `G: Declared` itself. A bound on the impl would give an open replica only the compiler's words.
impl<T: Crdt, G: Group> Replica<T, G> {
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
    /// A round cannot end before every slot has been written or received:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::Counter};
    /// # group!(Pair { Ada, Ben });
    /// schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// ada.follow(Talk, Ada, |ada| Ok(ada.skip(Ask)?.0))?;
    /// // error[E0277]: `Ada` ends the round without `Answer`
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Behind`](RoundError::Behind) if the last round is unfinished, [`WrongMember`](RoundError::WrongMember) if the
    /// replica is another member's, [`Poisoned`](RoundError::Poisoned) if it is poisoned, or else the closure's error.
    #[inline]
    pub fn follow<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>>(
        &mut self,
        schedule: S,
        member: M,
        run: impl for<'r> FnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, Error>,
    ) -> Result<(), Error>
    where
        G: Declared,
    {
        self.try_follow(schedule, member, run)
    }

    /// Runs a round as [`follow`](Self::follow) does, with a closure that has an error type of its own.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Message, Replica}};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # use std::io::Write;
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// let mut link = Vec::new();
    /// ada.try_follow(Talk, Ada, |ada| -> Result<_, Box<dyn std::error::Error>> {
    ///     let (ada, ask) = ada.write(Ask, CounterOp::Add(3)).map_err(causeproof::Error::from)?;
    ///     link.write_all(&ask.to_bytes()?)?;
    ///     Ok(ada)
    /// })?;
    /// assert_eq!(Message::<Counter, Pair>::decode(&link, ada.document())?.author(), Ada::ID);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Behind`](RoundError::Behind) if the last round is unfinished, [`WrongMember`](RoundError::WrongMember) if the
    /// replica is another member's, [`Poisoned`](RoundError::Poisoned) if it is poisoned, or else the closure's error.
    #[inline]
    pub fn try_follow<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>, E: From<Error>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> FnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, E>,
    ) -> Result<(), E>
    where
        G: Declared,
    {
        run(self.start_following(None)?).map(drop)
    }

    /// Runs a round as [`follow`](Self::follow) does, with an `async` closure. It needs no particular executor, and its
    /// future is `Send` if the replica and the closure's future are.
    ///
    /// It may be cancelled at any `await`. That leaves the replica as a closure that returns early does.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), causeproof::Error> {
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// let (sender, receiver) = tokio::sync::oneshot::channel::<Vec<u8>>();
    /// let listen = ben.follow_async(Talk, Ben, async |ben| {
    ///     let frame = receiver.await.unwrap_or_default();
    ///     Ok(ben.receive(Ask, &frame, prove())?.0)
    /// });
    /// let speak = ada.follow_async(Talk, Ada, async |ada| {
    ///     let (ada, ask) = ada.write(Ask, CounterOp::Add(3))?;
    ///     sender.send(ask.to_bytes()?).expect("Ben is listening");
    ///     Ok(ada)
    /// });
    /// tokio::try_join!(listen, speak)?;
    /// assert_eq!(ben.read(), 3);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Behind`](RoundError::Behind) if the last round is unfinished, [`WrongMember`](RoundError::WrongMember) if the
    /// replica is another member's, [`Poisoned`](RoundError::Poisoned) if it is poisoned, or else the closure's error.
    pub async fn follow_async<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> AsyncFnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, Error>,
    ) -> Result<(), Error>
    where
        G: Declared,
    {
        run(self.start_following(None)?).await.map(drop)
    }

    /// Runs a round as [`follow_async`](Self::follow_async) does, with a closure that has an error type of its own.
    ///
    /// # Errors
    ///
    /// [`Behind`](RoundError::Behind) if the last round is unfinished, [`WrongMember`](RoundError::WrongMember) if the
    /// replica is another member's, [`Poisoned`](RoundError::Poisoned) if it is poisoned, or else the closure's error.
    pub async fn try_follow_async<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>, E: From<Error>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> AsyncFnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, E>,
    ) -> Result<(), E>
    where
        G: Declared,
    {
        run(self.start_following(None)?).await.map(drop)
    }

    /// The caller gives the follower only to a closure that takes any lifetime, so that the brand is this round's own.
    #[inline]
    pub(crate) fn start_following<'r, S: Schedule<Group = G>, M: Member<Group = G>>(
        &'r mut self,
        journal: Option<&'r mut dyn Journal<T, G>>,
    ) -> Result<Follower<'r, T, S, M, Start<S>>, Error>
    where
        G: Declared,
    {
        Ok(Follower::of(self.lend::<M, S::End>(fingerprint::<S>(), journal)?))
    }
}

impl<'r, T: Crdt, S, R: Member, H: History> Follower<'r, T, S, R, H> {
    /// Applies an operation in one of this member's slots, and returns the message for the others. The replica keeps a
    /// copy until it is known to be delivered.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// ada.follow(Talk, Ada, |ada| {
    ///     let (ada, ask) = ada.write(Ask, CounterOp::Add(3))?;
    ///     assert_eq!((ada.read(), ask.author()), (3, Ada::ID));
    ///     Ok(ada)
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// A slot is written only after the slots that it names:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// ben.follow(Talk, Ben, |ben| {
    ///     let (ben, _) = ben.write(Answer, CounterOp::Add(1))?;
    ///     // error[E0277]: `Ben` writes `Answer` too early: `Ask` comes before it
    ///     Ok(ben.receive(Ask, &[], prove())?.0)
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, [`KeptFull`](UpdateError::KeptFull) if there is no room to
    /// keep the message, or [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. The error holds the
    /// unchanged follower.
    #[inline]
    pub fn write<X: Slot<Author: Member<Group = R::Group>>>(self, _slot: X, op: T::Op) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        Self::followed::<X, _>(self.handle.write_one(op))
    }

    /// Applies any number of operations in one of this member's slots, as one message.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// ada.follow(Talk, Ada, |ada| Ok(ada.write_all(Ask, [CounterOp::Add(3), CounterOp::Add(4)])?.0))?;
    /// assert_eq!((ada.read(), ada.clock().get(Ada::ID)), (7, 1));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses any operation, [`TooManyOperations`](UpdateError::TooManyOperations) if one
    /// message cannot hold so many operations, [`KeptFull`](UpdateError::KeptFull) if there is no room to keep the
    /// message, or [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. No operation has then been applied.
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

    /// Applies operations in one of this member's [ordered slots](OrderedSlot), as one message. They may be
    /// [ordered](crate::types::Rule::is_ordered) ones.
    ///
    /// The token is the bound on `X`, and costs nothing at run time.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}};
    /// # use causeproof::types::{BySchedule, Guarded, OrSet, Rule, SetOp};
    /// # struct OneCommander;
    /// # impl Rule<OrSet<u8>> for OneCommander {
    /// #     const NAME: &'static str = "at most one is in command";
    /// #     fn holds(commanders: &OrSet<u8>) -> bool { commanders.len() <= 1 }
    /// #     fn is_ordered(op: &SetOp<u8>) -> bool { matches!(op, SetOp::Add(_)) }
    /// # }
    /// group!(Pair { Ada, Ben });
    /// schedule!(Helm for Pair { Ada writes Take; } ordered { Take });
    /// type Command = Guarded<OrSet<u8>, OneCommander, BySchedule>;
    ///
    /// let mut ada = Replica::<Command, Pair>::new(DocumentId::named("ship"), Identity::first_start(Ada));
    /// ada.follow(Helm, Ada, |ada| Ok(ada.write_in_order(Take, [SetOp::Add(1)])?.0))?;
    /// assert!(ada.state().contains(&1));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// A slot that the schedule does not list has no token:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// schedule!(Helm for Pair { Ada writes Take; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// ada.follow(Helm, Ada, |ada| Ok(ada.write_in_order(Take, [CounterOp::Add(1)])?.0))?;
    /// // error[E0277]: `Take` is not an ordered slot: list it in the schedule's `ordered { … }` clause
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`BreaksRule`](UpdateError::BreaksRule) or the data type's error if it refuses any operation,
    /// [`TooManyOperations`](UpdateError::TooManyOperations) if one message cannot hold so many operations,
    /// [`KeptFull`](UpdateError::KeptFull) if there is no room to keep the message, or
    /// [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. No operation has then been applied.
    pub fn write_in_order<X: OrderedSlot<Author: Member<Group = R::Group>>>(
        self,
        _slot: X,
        ops: impl AsRef<[T::Op]>,
    ) -> Followed<'r, T, S, R, H, X>
    where
        H: Writable<S, R, X> + Takes<X>,
    {
        const { assert!(is_listed::<X>(), "only `schedule!` may implement `OrderedSlot`") };
        // The history is the slot's past, which has every earlier ordered slot of this round. Each later one has this
        // slot in its past. No member starts a round until it has every slot of the round before.
        Self::followed::<X, _>(self.handle.write(Request::InOrder(ops.as_ref())))
    }

    /// Fills one of this member's slots with an empty message.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// // The schedule `Talk` has one line: Ada writes Ask.
    /// for reading in [Some(3), None] {
    ///     ada.follow(Talk, Ada, |ada| match reading {
    ///         Some(pulses) => Ok(ada.write(Ask, CounterOp::Add(pulses))?.0),
    ///         None => Ok(ada.skip(Ask)?.0),
    ///     })?;
    /// }
    /// assert_eq!((ada.read(), ada.clock().get(Ada::ID)), (3, 2));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`KeptFull`](UpdateError::KeptFull) if there is no room to keep the message, or
    /// [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. The error holds the unchanged follower.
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
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # use causeproof::wire::ReceiveError;
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// # ada.follow(Talk, Ada, |ada| Ok(ada.write(Ask, CounterOp::Add(3))?.0))?;
    /// # let frame = ada.kept().next().unwrap().to_bytes()?;
    /// // `frame` holds the slot `Ask`, in which Ada has added 3. Its first copy arrives damaged.
    /// ben.follow(Talk, Ben, |ben| {
    ///     let refused = ben.receive(Ask, &frame[..frame.len() - 1], prove()).unwrap_err();
    ///     assert!(matches!(refused.error, ReceiveError::Decode(_)));
    ///     Ok(refused.handle.receive(Ask, &frame, prove())?.0)
    /// })?;
    /// assert_eq!(ben.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// A slot is received once:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::Counter};
    /// # group!(Pair { Ada, Ben });
    /// # schedule!(Talk for Pair { Ada writes Ask; });
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// # let frame = [0];
    /// ben.follow(Talk, Ben, |ben| {
    ///     let (ben, _) = ben.receive(Ask, &frame, prove())?;
    ///     Ok(ben.receive(Ask, &frame, prove())?.0)
    ///     // error[E0277]: `Ben` has already received `Ask`
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Missing`](ReceiveError::Missing) if the frame is empty, and [`Decode`](ReceiveError::Decode) if it is
    ///   damaged or is of another document.
    /// - [`Late`](ReceiveError::Late) if its message has been applied, and [`Unexpected`](ReceiveError::Unexpected) if
    ///   it holds any other message than the expected one.
    /// - [`Refused`](ReceiveError::Refused) if the message is invalid, is a fork, or follows another schedule.
    ///
    /// The error holds the unchanged follower, which can try another frame.
    #[inline]
    #[rustfmt::skip] // The compiler quotes the next line if an argument is missing.
    pub fn receive<X: Slot<Author: Member<Group = R::Group>>>( // the last argument is `prove()`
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
