//! Sends a state-based replica's changes in place of its whole state.
//!
//! **Safety.** The updates that a state holds determine it. So a replica whose clock covers that of a delta's base is
//! above that base, and joining the delta gives what joining the sender's whole state would. No other delta is joined.
//! This is the *causal delta-merging condition* of Almeida, Shoker and Baquero. What a link believes of its peer only
//! chooses the base, so a wrong belief costs bytes or time, and never a wrong state.
//!
//! **Progress.** Say that Ada sends her state `S` to Ben, and keeps a copy. Each later delta of hers includes `S`, so Ben
//! has `S` as soon as any one arrives. Each later delta of his then shows that in its clock, and `S` becomes her base. If
//! Ben restarts from an older save, he lacks her base. His deltas say so until he has merged one of hers, and she goes
//! back to the bottom, which everyone is above.

use core::fmt;

use super::{MergeError, SharedState, StateReplica};
use crate::clock::{DocumentId, Group, Open, VectorClock};
use crate::crdt::{DeltaLattice, Invalid, Lattice};

/// One end of the link between two [`StateReplica`]s, over which a small change to a large state is a small frame.
/// Feature `alloc`.
///
/// Keep one for each peer. From time to time, send the peer a [`delta`](Self::delta), and [`merge`](Self::merge) those
/// that it sends. A delta holds all that the peer has not acknowledged, and acknowledges all that its sender has. So deltas
/// may be lost, repeated and reordered, and they mix freely with whole states.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{DeltaLink, Identity, Merged, SharedDelta, StateReplica};
/// use causeproof::types::SetOp;
/// use causeproof::types::lattice::AddWinsSet;
///
/// let parts = DocumentId::named("parts");
/// let mut ada = StateReplica::<AddWinsSet<u32>>::new(parts, Identity::random());
/// let mut ben = StateReplica::<AddWinsSet<u32>>::new(parts, Identity::random());
/// let (mut to_ben, mut to_ada) = (DeltaLink::new(), DeltaLink::new());
/// for part in 0..1_000 {
///     ada.update(SetOp::Add(part))?;
/// }
///
/// // The first delta is the whole state. Ben's reply acknowledges it.
/// let first = to_ben.delta(&ada)?.to_bytes()?;
/// to_ada.merge(&mut ben, &SharedDelta::decode(&first, parts)?)?;
/// to_ben.merge(&mut ada, &to_ada.delta(&ben)?)?;
/// assert!(to_ben.is_acknowledged(&ada));
///
/// ada.update(SetOp::Remove(7))?;
/// let second = to_ben.delta(&ada)?.to_bytes()?;
/// assert!(first.len() > 10_000 && second.len() < 100);
/// assert_eq!(to_ada.merge(&mut ben, &SharedDelta::decode(&second, parts)?)?, Merged::New);
/// assert_eq!(ben.state(), ada.state());
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A link saves bytes, and not work: it holds up to two copies of the state, and each call takes time in proportion to
/// the state. It need not be saved. A new link sends the whole state until the peer has answered.
///
/// Two copies that have written under one id, as a restored backup can, differ at equal clocks. A delta leaves out what the
/// clocks say that the peer has, so it may not show that fork. A whole state does, so merge one from time to time.
///
/// The protocol follows Almeida, Shoker and Baquero, *Delta State Replicated Data Types* (2018). Each delta is found as
/// the difference between two states, as in Enes, Almeida, Baquero and Leitão, *Efficient Synchronization of State-based
/// CRDTs* (2019).
pub struct DeltaLink<L, G: Group = Open> {
    /// A state that the peer has been seen to be above. `None` stands for the bottom.
    base: Option<SharedState<L, G>>,
    /// The oldest state that has been sent and not acknowledged. Were it the latest, steady updates could keep it ahead
    /// of every acknowledgement.
    sent: Option<SharedState<L, G>>,
    /// Whether the peer's latest delta was early.
    lacks_base: bool,
}

/// What one [`DeltaLink`] sends to another: the difference between a state and an earlier one, its *base*. Feature
/// `alloc`.
///
/// Send it as a [frame](Self::to_bytes).
#[derive(Clone, Debug, PartialEq)]
pub struct SharedDelta<L: DeltaLattice, G: Group = Open> {
    document: DocumentId,
    parts: DeltaParts<L::Delta, G>,
}

/// All of a delta but its document, in the order of its frame.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(bound(serialize = "D: serde::Serialize", deserialize = "D: serde::Deserialize<'de>"))]
pub(crate) struct DeltaParts<D, G: Group> {
    /// The clock of the sender's state.
    clock: VectorClock<G>,
    /// The clock of the base.
    base: VectorClock<G>,
    /// Whether the sender lacked the base of the latest delta that it received.
    lacks_base: bool,
    delta: D,
}

/// What became of a delta that a [`DeltaLink`] took. Feature `alloc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Merged {
    /// It held an update that was new to the replica.
    New,
    /// The replica had all its updates already.
    Known,
    /// It builds on updates that the replica lacks, as after a restart from an older save. The replica is unchanged, and
    /// the link's next delta asks the peer for its whole state.
    Early,
}

impl<L: DeltaLattice, G: Group> DeltaLink<L, G> {
    /// Creates a link that knows nothing of its peer.
    pub fn new() -> Self {
        Self { base: None, sent: None, lacks_base: false }
    }

    /// Returns what to send to the peer now. Send one from time to time even if nothing has changed, since the peer may
    /// have lost an acknowledgement, or have restarted.
    ///
    /// To survive a restart, save the replica after an update and before sending a delta that holds it.
    ///
    /// # Errors
    ///
    /// [`MergeError::Poisoned`] if the replica is poisoned.
    pub fn delta(&mut self, replica: &StateReplica<L, G>) -> Result<SharedDelta<L, G>, MergeError> {
        let own = replica.shared();
        if own.is_poisoned() {
            return Err(MergeError::Poisoned);
        }
        self.forget_unless_below(own);
        if self.sent.is_none() && !self.is_acknowledged(replica) {
            self.sent = Some(own.clone());
        }
        let (base, delta) = match &self.base {
            Some(base) => (base.clock().clone(), own.state().delta_since(base.state())),
            None => (VectorClock::new(), own.state().delta_since(&L::bottom())),
        };
        let parts = DeltaParts { clock: own.clock().clone(), base, lacks_base: self.lacks_base, delta };
        Ok(SharedDelta { document: own.document(), parts })
    }

    /// Joins a delta from the peer to the replica's state, by [`StateReplica::merge`], and notes what the delta acknowledges.
    ///
    /// # Errors
    ///
    /// [`MergeError::OtherDocument`] if the delta is another document's, [`MergeError::Invalid`] if no honest replica
    /// could have sent it, [`MergeError::Fork`] if it shows that an id was used twice, and [`MergeError::Poisoned`] if the
    /// replica is poisoned. Neither the replica nor the link has then changed.
    pub fn merge(&mut self, replica: &mut StateReplica<L, G>, delta: &SharedDelta<L, G>) -> Result<Merged, MergeError> {
        let SharedDelta { document, parts } = delta;
        if replica.is_poisoned() {
            return Err(MergeError::Poisoned);
        }
        if *document != replica.document() {
            return Err(MergeError::OtherDocument(*document));
        }
        if parts.clock.get(replica.id()) > replica.clock().get(replica.id()) {
            return Err(MergeError::Fork(replica.id()));
        }
        let merged = match delta.joined_to(replica.shared())? {
            Some(joined) if replica.merge(&joined)? => Merged::New,
            Some(_) => Merged::Known,
            None => Merged::Early,
        };
        self.lacks_base = merged == Merged::Early;
        self.forget_unless_below(replica.shared());
        self.note_acknowledgement(parts);
        if merged != Merged::Early {
            self.note_updates_of_peer(delta);
        }
        Ok(merged)
    }

    /// Whether the peer is known to have every update that the replica has.
    pub fn is_acknowledged(&self, replica: &StateReplica<L, G>) -> bool {
        match &self.base {
            Some(base) => base.document() == replica.document() && replica.clock() <= base.clock(),
            None => replica.clock().iter().next().is_none(),
        }
    }

    /// A link may be given another replica than before, such as one that was resumed from a save.
    fn forget_unless_below(&mut self, own: &SharedState<L, G>) {
        let is_below = |held: &SharedState<L, G>| held.document() == own.document() && held.clock() <= own.clock();
        self.base.take_if(|base| !is_below(base));
        self.sent.take_if(|sent| !is_below(sent));
    }

    fn note_acknowledgement(&mut self, parts: &DeltaParts<L::Delta, G>) {
        let is_held = |state: &SharedState<L, G>| *state.clock() <= parts.clock;
        // A clock that lacks the base is mostly that of a late delta, so it counts only if the peer complains.
        if parts.lacks_base {
            self.base.take_if(|base| !is_held(base));
        }
        if let Some(sent) = self.sent.take_if(|sent| is_held(sent)) {
            self.base = match &self.base {
                Some(base) => join(base, &sent).ok(),
                None => Some(sent),
            };
        }
    }

    /// The peer has what it has sent, so that need not be sent back.
    fn note_updates_of_peer(&mut self, delta: &SharedDelta<L, G>) {
        let joined = match &self.base {
            Some(base) => delta.joined_to(base),
            None => SharedState::checked(delta.document, VectorClock::new(), L::bottom())
                .and_then(|bottom| delta.joined_to(&bottom)),
        };
        if let Ok(Some(joined)) = joined {
            self.base = Some(joined);
        }
    }
}

impl<L: DeltaLattice, G: Group> SharedDelta<L, G> {
    /// The document that the delta belongs to.
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// How many updates of each replica its sender had.
    pub fn clock(&self) -> &VectorClock<G> {
        &self.parts.clock
    }

    pub(crate) fn parts(&self) -> &DeltaParts<L::Delta, G> {
        &self.parts
    }

    /// Creates a delta from parts that have been read, if its base is not above its sender's state.
    pub(crate) fn checked(document: DocumentId, parts: DeltaParts<L::Delta, G>) -> Result<Self, Invalid> {
        if parts.base <= parts.clock { Ok(Self { document, parts }) } else { Err(Invalid::Stamp) }
    }

    /// The join of a state with that of the sender, or `None` if the state is not above the base.
    fn joined_to(&self, held: &SharedState<L, G>) -> Result<Option<SharedState<L, G>>, Invalid> {
        let DeltaParts { clock, base, delta, .. } = &self.parts;
        if held.clock().first_lacking(base).is_some() {
            return Ok(None);
        }
        SharedState::checked(self.document, held.clock().join(clock)?, held.state().join_delta(delta)?).map(Some)
    }
}

fn join<L: Lattice, G: Group>(a: &SharedState<L, G>, b: &SharedState<L, G>) -> Result<SharedState<L, G>, Invalid> {
    SharedState::checked(a.document(), a.clock().join(b.clock())?, a.state().join(b.state())?)
}

impl<L: DeltaLattice, G: Group> Default for DeltaLink<L, G> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L: Lattice, G: Group> fmt::Debug for DeltaLink<L, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let acknowledged = self.base.as_ref().map(SharedState::clock);
        f.debug_struct("DeltaLink").field("acknowledged", &acknowledged).finish_non_exhaustive()
    }
}
