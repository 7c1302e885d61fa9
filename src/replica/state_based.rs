//! The replica of a state-based type.

use core::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Identity;
use super::poison::Poison;
#[cfg(feature = "alloc")]
use crate::clock::Open;
use crate::clock::{DocumentId, Group, ReplicaId, Tag, VectorClock};
use crate::crdt::{Author, Invalid, Lattice, UpdateError, differ};

/// One copy of a document of a state-based type: a state of the [`Lattice`] `L`, and the right to update it under one
/// id.
///
/// It sends its whole [shared](Self::shared) state, as often as it likes. States may be lost, repeated and reordered,
/// so a merge [needs no token](Lattice#why-a-merge-needs-no-token). With the feature `alloc`, a `DeltaLink` sends only
/// what a peer lacks.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, SharedState, StateReplica};
/// use causeproof::types::{CounterOp, lattice::PnCounter};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = StateReplica::<PnCounter>::new(stock, Identity::random());
/// let mut ben = StateReplica::<PnCounter>::new(stock, Identity::random());
///
/// ada.update(CounterOp::Add(10))?;
/// let first = ada.shared().to_bytes()?;
/// ada.update(CounterOp::Add(-3))?;
/// let second = ada.shared().to_bytes()?;
///
/// assert!(ben.merge(&SharedState::decode(&second, stock)?)?);
/// assert!(!ben.merge(&SharedState::decode(&first, stock)?)?); // late, with nothing new
/// assert_eq!(ben.read(), 7);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// It is not `Clone`, because a copy would write under the same id. Start another with a new identity, and merge.
pub struct StateReplica<L, #[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    id: ReplicaId,
    /// Valid, and holding every update ever made under `id`.
    shared: SharedState<L, G>,
}

/// What one [`StateReplica`] sends to another: its document, its state, and how many updates of each replica that
/// holds. It has no identity.
///
/// Send it as a [frame](Self::encode_into), or in any serde format. Either names its data type and group, and a merge
/// checks the rest.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, SharedState, StateReplica};
/// use causeproof::types::CounterOp;
/// use causeproof::types::lattice::PnCounter;
///
/// let stock = DocumentId::named("stock");
/// let mut ada = StateReplica::<PnCounter>::new(stock, Identity::random());
/// let mut ben = StateReplica::<PnCounter>::new(stock, Identity::random());
/// ada.update(CounterOp::Add(10))?;
///
/// let json = serde_json::to_string(ada.shared())?;
/// let arrived: SharedState<PnCounter> = serde_json::from_str(&json)?;
/// ben.merge(&arrived)?;
/// assert_eq!(ben.read(), 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SharedState<L, #[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    document: DocumentId,
    clock: VectorClock<G>,
    state: L,
    poison: Poison,
}

/// Why a state was not merged. The replica is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum MergeError {
    /// The state belongs to this other document.
    OtherDocument(DocumentId),
    /// Two replicas have used this id: the state holds updates of it that the merging replica never made, or other
    /// updates than those known under the same count.
    Fork(ReplicaId),
    /// No honest replica could have the state, or could have it beside the merging replica's.
    Invalid(Invalid),
    /// One of the two states is that of a [poisoned](StateReplica::is_poisoned) replica.
    Poisoned,
}

impl<L: Lattice, G: Group> StateReplica<L, G> {
    /// Creates a replica that holds no update.
    pub fn new(document: DocumentId, identity: Identity<G>) -> Self {
        let shared = SharedState { document, clock: VectorClock::new(), state: L::bottom(), poison: Poison::CLEAR };
        Self { id: identity.id(), shared }
    }

    /// Applies an operation here. The others learn of it from any later state.
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, [`Poisoned`](UpdateError::Poisoned) if the replica is
    /// poisoned, or [`Overflow`](UpdateError::Overflow) if it has made [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES)
    /// updates. Nothing has then changed.
    pub fn update(&mut self, op: L::Op) -> Result<(), UpdateError> {
        let SharedState { clock, state, poison, .. } = &mut self.shared;
        if poison.is_set() {
            return Err(UpdateError::Poisoned);
        }
        let counted = clock.next(self.id).ok_or(UpdateError::Overflow)?;
        let armed = poison.arm();
        let updated = state.update(op, Author::new(self.id, clock.seen()));
        poison.disarm(armed);
        updated?;
        clock.record(counted);
        Ok(())
    }

    /// Returns the state to send to the other replicas.
    pub fn shared(&self) -> &SharedState<L, G> {
        &self.shared
    }

    /// Checks another replica's state and joins it to this one. Returns whether it held any update that was new here.
    ///
    /// A fork is always found if the state counts more updates of this replica than it has made. Any other is found
    /// only where the two states contradict their counts.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, StateReplica}, types::CounterOp};
    /// # use causeproof::types::lattice::PnCounter;
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = StateReplica::<PnCounter>::new(stock, Identity::random());
    /// # let mut ben = StateReplica::<PnCounter>::new(stock, Identity::random());
    /// ada.update(CounterOp::Add(10))?;
    /// ben.update(CounterOp::Add(-3))?;
    ///
    /// assert!(ada.merge(ben.shared())?);
    /// assert!(!ada.merge(ben.shared())?); // a repeat brings nothing new
    /// assert_eq!(ada.read(), 7);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`MergeError::OtherDocument`] if the state is another document's, [`MergeError::Invalid`] if no honest replica
    /// could have it, [`MergeError::Fork`] if it shows that an id was used twice, and [`MergeError::Poisoned`] if
    /// either replica is poisoned. Nothing has then changed.
    pub fn merge(&mut self, other: &SharedState<L, G>) -> Result<bool, MergeError> {
        let own = &self.shared;
        if own.is_poisoned() || other.is_poisoned() {
            return Err(MergeError::Poisoned);
        }
        if other.document != own.document {
            return Err(MergeError::OtherDocument(other.document));
        }
        other.validate()?;
        if other.clock.get(self.id) > own.clock.get(self.id) {
            return Err(MergeError::Fork(self.id));
        }
        if let Some(replica) = other.contradicts(own).or_else(|| own.contradicts(other)) {
            return Err(MergeError::Fork(replica));
        }
        let clock = own.clock.join(&other.clock)?;
        let state = own.state.join(&other.state)?;
        // The updates that a state holds determine it.
        if [own, other].iter().any(|side| side.clock == clock && differ(&side.state, &state)) {
            return Err(Invalid::Inconsistent.into());
        }
        let is_new = clock != own.clock;
        self.shared.clock = clock;
        self.shared.state = state;
        Ok(is_new)
    }

    /// The replica's id.
    pub fn id(&self) -> ReplicaId {
        self.id
    }

    /// The document that the replica is a copy of.
    pub fn document(&self) -> DocumentId {
        self.shared.document
    }

    /// How many updates of each replica the state holds.
    pub fn clock(&self) -> &VectorClock<G> {
        &self.shared.clock
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &L {
        &self.shared.state
    }

    /// The value of the state.
    pub fn read(&self) -> L::View<'_> {
        self.shared.state.eval()
    }

    /// Whether the data type's code has panicked half-way through an update. The replica then refuses every update,
    /// merge and save, its shared state can be neither encoded nor merged, and its reads are not to be trusted.
    pub fn is_poisoned(&self) -> bool {
        self.shared.is_poisoned()
    }

    /// Creates the replica that has this id and state. The state must hold every update ever made under the id.
    pub(crate) fn restore(id: ReplicaId, shared: SharedState<L, G>) -> Result<Self, Invalid> {
        if G::has_member(id) { Ok(Self { id, shared }) } else { Err(Invalid::UnknownReplica(id)) }
    }
}

/// What the model checker needs, and no program may have. The checker hands none of its replicas out.
#[cfg(feature = "std")]
impl<L: Lattice, G: Group> StateReplica<L, G> {
    /// A working copy of the replica that has this id and state.
    pub(crate) fn copy_of(id: ReplicaId, shared: &SharedState<L, G>) -> Self {
        Self { id, shared: shared.clone() }
    }

    /// Joins a state without the checks of `merge`.
    pub(crate) fn merge_unchecked(&mut self, other: &SharedState<L, G>) -> Result<(), Invalid> {
        self.shared.state = self.shared.state.join(&other.state)?;
        self.shared.clock.include(&other.clock);
        Ok(())
    }

    pub(crate) fn into_shared(self) -> SharedState<L, G> {
        self.shared
    }
}

impl<L, G: Group> SharedState<L, G> {
    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &L {
        &self.state
    }
}

impl<L: Lattice, G: Group> SharedState<L, G> {
    /// The document that the state belongs to.
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// How many updates of each replica the state holds.
    pub fn clock(&self) -> &VectorClock<G> {
        &self.clock
    }

    /// Creates a shared state from parts that have been read, if they are valid.
    pub(crate) fn checked(document: DocumentId, clock: VectorClock<G>, state: L) -> Result<Self, Invalid> {
        let shared = Self { document, clock, state, poison: Poison::CLEAR };
        shared.validate()?;
        Ok(shared)
    }

    pub(crate) fn is_poisoned(&self) -> bool {
        self.poison.is_set()
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.state.validate(self.clock.seen())
    }

    /// A replica with an update here that `other` lacks, though it counts as many of that replica's.
    fn contradicts(&self, other: &Self) -> Option<ReplicaId> {
        self.state.ahead_of(&other.state, &|replica| self.clock.get(replica) <= other.clock.get(replica))
    }
}

/// A shared state in a serde format.
#[derive(Serialize, Deserialize)]
#[serde(rename = "SharedState", deny_unknown_fields)]
struct Fields<C, S> {
    data_type: Tag,
    group: Tag,
    document: DocumentId,
    clock: C,
    state: S,
}

impl<L: Lattice + Serialize, G: Group> Serialize for SharedState<L, G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_poisoned() {
            return Err(serde::ser::Error::custom(MergeError::Poisoned));
        }
        let Self { document, clock, state, .. } = self;
        Fields { data_type: L::TAG, group: G::GROUP_TAG, document: *document, clock, state }.serialize(serializer)
    }
}

impl<'de, L: Lattice + Deserialize<'de>, G: Group> Deserialize<'de> for SharedState<L, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { data_type, group, document, clock, state } = Deserialize::deserialize(deserializer)?;
        if data_type != L::TAG {
            Err(Error::custom("the state is for another data type"))
        } else if group != G::GROUP_TAG {
            Err(Error::custom("the state is for another group"))
        } else {
            Ok(Self { document, clock, state, poison: Poison::CLEAR })
        }
    }
}

impl<L: Lattice, G: Group> fmt::Debug for StateReplica<L, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("StateReplica");
        fields.field("id", &self.id).field("clock", self.clock()).field("value", &self.read()).finish_non_exhaustive()
    }
}

impl From<Invalid> for MergeError {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

impl fmt::Display for MergeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherDocument(document) => write!(f, "the state belongs to another document, {document}"),
            Self::Fork(replica) => write!(f, "there are two histories of {replica}: its id was used twice"),
            Self::Invalid(cause) => write!(f, "the state is invalid: {cause}"),
            Self::Poisoned => f.write_str("a replica failed half-way through an update, so its state is not trusted"),
        }
    }
}

impl core::error::Error for MergeError {}
