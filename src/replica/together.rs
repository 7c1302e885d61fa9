//! Rounds over every member of a group, in one process.

use core::fmt;

use super::{Handle, Identity, Refusal, Replica, RoundError, id_of};
use crate::Error;
use crate::clock::{Declared, DocumentId, Member, ReplicaId, Shape, for_each_roster};
use crate::crdt::Crdt;

/// Starts the replicas of a [`group!`](crate::group). Every declared group implements this trait.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::types::Counter;
///
/// group!(Pair { Ada, Ben });
///
/// let stock = Pair::replicas_of::<Counter>(DocumentId::named("stock"));
/// assert_eq!(stock.member(Ben).id(), Ben::ID);
/// assert!(stock.iter().all(|replica| replica.read() == 0));
/// ```
pub trait Deploy: Declared {
    /// Creates a replica for each member, of the document [`DocumentId::DEFAULT`].
    ///
    /// Two such sets share their ids and their document. If messages ever leave a set, give it a document of its own
    /// with [`replicas_of`](Self::replicas_of).
    fn replicas<T: Crdt>() -> Replicas<T, Self> {
        Self::replicas_of(DocumentId::DEFAULT)
    }

    /// Creates a replica for each member. No other replica of this group may have the same `document`.
    fn replicas_of<T: Crdt>(document: DocumentId) -> Replicas<T, Self> {
        Replicas(<Self::Members as Shape>::array(|at| Replica::new(document, Identity::of(ReplicaId::at(at)))))
    }
}

/// One replica for each member of the group `G`, in one process.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// let mut replicas = Pair::replicas::<Counter>();
/// replicas.round(|(ada, _ben)| Ok(ada.update(CounterOp::Add(5)).map(drop)?))?;
///
/// // Ben never got that message, so no round starts until he has.
/// assert!(replicas.round(|_| Ok(())).is_err());
/// assert_eq!(replicas.catch_up()?, 1);
/// assert_eq!(replicas.member(Ben).read(), 5);
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct Replicas<T: Crdt, G: Declared>(<G::Members as Shape>::Array<Replica<T, G>>);

/// The members of a group, who each get a [`Handle`] in a round. Every [`Declared::Members`] is one. Sealed.
///
/// Code that is generic in its group needs the bound `G::Members: Crew<G>` to run a round.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::replica::Crew;
/// use causeproof::types::Counter;
///
/// fn run_an_empty_round<G: Declared<Members: Crew<G>>>() -> Result<(), causeproof::Error> {
///     G::replicas::<Counter>().round(|_handles| Ok(()))
/// }
///
/// group!(Pair { Ada, Ben });
/// assert_eq!(run_an_empty_round::<Pair>(), Ok(()));
/// ```
pub trait Crew<G: Declared>: Lends<G> {}

pub trait Lends<G: Declared>: Shape {
    type Handles<'r, T: Crdt>;

    fn lend<T: Crdt>(replicas: Loan<'_, Self::Array<Replica<T, G>>>) -> Self::Handles<'_, T>;
}

/// Replicas with one clock, borrowed for a fresh lifetime. Only a round makes one, so only a round makes handles.
#[derive(Debug)]
pub struct Loan<'r, A>(&'r mut A);

impl<G: Declared> Deploy for G {}

impl<T: Crdt, G: Declared> Replicas<T, G> {
    /// Runs one round. The closure gets a tuple with a [`Handle`] for each member, each with an empty history.
    ///
    /// Nothing typed can leave the closure. It may return early, or leave a message undelivered: every replica stays
    /// valid, and [`catch_up`](Self::catch_up) delivers the rest.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// let mut replicas = Pair::replicas::<Counter>();
    ///
    /// // The loop goes around the round, because each step gives a handle of a new type.
    /// for day in 1..=3 {
    ///     let stock = replicas.round(|(ada, ben)| {
    ///         let (_, delivered) = ada.update(CounterOp::Add(10))?;
    ///         Ok(ben.apply(&delivered, prove()).read())
    ///     })?;
    ///     assert_eq!(stock, 10 * day);
    /// }
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`RoundError::Behind`] if the last round left a message undelivered, [`RoundError::Poisoned`] if a replica is
    /// poisoned, [`RoundError::Refused`] if a member finds a message of this round invalid, or else the closure's error.
    #[inline]
    pub fn round<X>(
        &mut self,
        run: impl for<'r> FnOnce(<G::Members as Lends<G>>::Handles<'r, T>) -> Result<X, Error>,
    ) -> Result<X, Error>
    where
        G::Members: Crew<G>,
    {
        self.try_round(run)
    }

    /// Runs one round as [`round`](Self::round) does, with a closure that has an error type of its own.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// let outcome: Result<(), Box<dyn std::error::Error>> = Pair::replicas::<Counter>().try_round(|(ada, _)| {
    ///     let amount = "ten".parse()?;
    ///     let (_, _message) = ada.update(CounterOp::Add(amount)).map_err(causeproof::Error::from)?;
    ///     Ok(())
    /// });
    /// assert!(outcome.unwrap_err().is::<std::num::ParseIntError>());
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`RoundError::Behind`] if the last round left a message undelivered, [`RoundError::Poisoned`] if a replica is
    /// poisoned, [`RoundError::Refused`] if a member finds a message of this round invalid, or else the closure's
    /// error.
    #[inline]
    pub fn try_round<X, E: From<Error>>(
        &mut self,
        run: impl for<'r> FnOnce(<G::Members as Lends<G>>::Handles<'r, T>) -> Result<X, E>,
    ) -> Result<X, E>
    where
        G::Members: Crew<G>,
    {
        self.level().map_err(Error::from)?;
        let outcome = run(<G::Members as Lends<G>>::lend(Loan(&mut self.0)));
        if self.iter().any(Replica::has_left_round) {
            self.end_round().map_err(Error::from)?;
        }
        outcome
    }

    /// Delivers, through [`admit`](Replica::admit), whatever earlier rounds left undelivered. Returns how many times a
    /// message was applied.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Trio { Ada, Ben, Cy });
    /// let mut replicas = Trio::replicas::<Counter>();
    /// replicas.round(|(ada, _, _)| Ok(ada.update(CounterOp::Add(5)).map(drop)?))?;
    ///
    /// assert_eq!(replicas.catch_up()?, 2); // once at Ben, and once at Cy
    /// assert!(replicas.iter().all(|replica| replica.read() == 5));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Refusal::Invalid`] if a data type finds invalid a message that it prepared itself. [`Refusal::Poisoned`] if a
    /// replica is poisoned: the other replicas have then still caught up, and can [go on without
    /// it](Self::into_members).
    pub fn catch_up(&mut self) -> Result<usize, Refusal> {
        let replicas = self.0.as_mut();
        let mut applied = 0_usize;
        loop {
            let before = applied;
            for from in 0..replicas.len() {
                for to in 0..replicas.len() {
                    let Ok([author, receiver]) = replicas.get_disjoint_mut([from, to]) else { continue };
                    for message in author.all_kept().iter() {
                        match receiver.admit(message) {
                            Ok(proof) => proof.apply(),
                            Err(Refusal::Duplicate(_)) => continue,
                            Err(Refusal::Early { .. } | Refusal::Poisoned) => break,
                            Err(refusal) => return Err(refusal),
                        }
                        applied = applied.wrapping_add(1);
                    }
                }
            }
            if applied == before {
                return if replicas.iter().any(Replica::is_poisoned) { Err(Refusal::Poisoned) } else { Ok(applied) };
            }
        }
    }

    /// [Compacts](Replica::compact) each replica. No read changes, now or later.
    ///
    /// A tombstone is dropped only once every other member has written a message after it, which may be a
    /// [`skip`](Handle::skip). That all hold it is not enough, since a member may restart from an earlier save.
    pub fn compact(&mut self) {
        for replica in self.0.as_mut() {
            replica.compact();
        }
    }

    /// Returns the replica of one member, to read.
    pub fn member<M: Member<Group = G>>(&self, _member: M) -> &Replica<T, G> {
        const { assert!(id_of::<M>().get() < <G::Members as Shape>::LEN as u64, "not a member") };
        &self.0.as_ref()[id_of::<M>().index()]
    }

    /// The replicas, in the order of their members.
    pub fn iter(&self) -> core::slice::Iter<'_, Replica<T, G>> {
        self.0.as_ref().iter()
    }

    /// Returns the replicas as an array, so that each can go on alone or in the run-time tier.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// let [mut ada, mut ben] = Pair::replicas::<Counter>().into_members();
    /// let delivered = ada.update(CounterOp::Add(10))?;
    /// ben.admit(&delivered)?.apply();
    /// assert_eq!(ben.read(), 10);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn into_members(self) -> <G::Members as Shape>::Array<Replica<T, G>> {
        self.0
    }

    /// Checks that all hold the same messages, which then need not be kept.
    #[inline]
    fn level(&mut self) -> Result<(), RoundError> {
        let replicas = self.0.as_mut();
        let Some((first, rest)) = replicas.split_first() else { return Ok(()) };
        // One test of a clock's differences takes fewer instructions than a branch for each.
        let differs = |replica: &Replica<T, G>| {
            let counts = replica.clock().dense().iter().zip(first.clock().dense());
            counts.fold(0, |bits, (own, first)| bits | (own ^ first)) != 0
        };
        if replicas.iter().any(Replica::is_poisoned) || rest.iter().any(differs) {
            Self::check_each(replicas)?;
        }
        for replica in replicas {
            replica.release_all();
        }
        Ok(())
    }

    /// Finds the first replica that is poisoned, or else the first that is behind another.
    #[cold]
    fn check_each(replicas: &[Replica<T, G>]) -> Result<(), RoundError> {
        if let Some(poisoned) = replicas.iter().find(|replica| replica.is_poisoned()) {
            return Err(RoundError::Poisoned { member: poisoned.name() });
        }
        for replica in replicas {
            if let Some(missing) = replicas.iter().find_map(|other| replica.clock().first_lacking(other.clock())) {
                return Err(RoundError::Behind { member: replica.name(), missing });
            }
        }
        Ok(())
    }

    /// Reports the first member that has refused a message in this round.
    #[cold]
    fn end_round(&mut self) -> Result<(), RoundError> {
        let mut outcome = Ok(());
        for replica in self.0.as_mut() {
            if let Err(cause) = replica.end_round() {
                outcome = outcome.and(Err(RoundError::Refused { member: replica.name(), cause }));
            }
        }
        outcome
    }
}

impl<'a, T: Crdt, G: Declared> IntoIterator for &'a Replicas<T, G> {
    type Item = &'a Replica<T, G>;
    type IntoIter = core::slice::Iter<'a, Replica<T, G>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Crdt, G: Declared> fmt::Debug for Replicas<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|replica| (replica.name(), replica))).finish()
    }
}

macro_rules! crew {
    ($len:literal; $($member:ident $variable:ident $at:ty),+) => {
        impl<G: Declared, $($member: Member<Group = G, Position = $at>),+> Crew<G> for ($($member,)+) {}

        impl<G: Declared, $($member: Member<Group = G, Position = $at>),+> Lends<G> for ($($member,)+) {
            type Handles<'r, T: Crdt> = ($(Handle<'r, T, $member, <Self as Shape>::Zeros>,)+);

            #[inline]
            fn lend<T: Crdt>(Loan([$($variable),+]): Loan<'_, [Replica<T, G>; $len]>) -> Self::Handles<'_, T> {
                ($(Handle::new($variable, ()),)+)
            }
        }
    };
}

for_each_roster!(crew);
