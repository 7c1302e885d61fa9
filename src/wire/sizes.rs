//! The longest frames of fixed types, as constants.

use super::envelope::HEADER;
use super::frame::CHECKSUM;
use crate::clock::{Declared, Limits, Shape};
use crate::crdt::size::{NUMBER, SMALL, bounded, clock, sequence, sum};
use crate::crdt::{Crdt, Lattice, Versions};
use crate::replica::{Message, Replica, SharedState, StateReplica};

/// The longest start of a message's frame: the first byte, the author, and the schedule's fingerprint.
const MESSAGE_HEADER: usize = 2 * SMALL + size_of::<u32>();

/// The most bytes that a save adds to a kept message: two tags, the document's id, the author and the kind of body.
const KEPT_HEADER: usize = 2 * NUMBER + size_of::<u128>() + 2 * SMALL;

impl<T: Crdt, G: Declared> Message<T, G> {
    /// The most bytes in a message's frame. It does not compile for a type that has [no bound](crate::crdt::MaxBytes).
    ///
    /// ```
    /// use causeproof::prelude::*;
    /// use causeproof::replica::Message;
    /// use causeproof::types::Counter;
    ///
    /// group!(Link { Sensor, Display }, kept = 2, operations = 1);
    ///
    /// let buffer = [0_u8; Message::<Counter, Link>::MAX_FRAME];
    /// assert_eq!(buffer.len(), 41);
    /// ```
    ///
    /// A text can grow without bound, so no buffer is large enough for every message:
    ///
    /// ```compile_fail,E0080
    /// # use causeproof::{prelude::*, replica::Message, types::Text};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// let buffer = [0_u8; Message::<Text, Link>::MAX_FRAME];
    /// // error[E0080]: evaluation panicked: this has no greatest size: use fixed storage
    /// ```
    pub const MAX_FRAME: usize =
        bounded(&[schema_version_len(&T::VERSIONS), MESSAGE_HEADER, Self::STAMP_AND_BODY, CHECKSUM]);

    const STAMP_AND_BODY: usize =
        sum(&[clock::<G>(), sequence(<G::Buffers as Limits>::OPERATIONS, &[T::MAX_BYTES.effect])]);
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// The most bytes in a snapshot. It does not compile for a type that has [no bound](crate::crdt::MaxBytes).
    pub const MAX_SNAPSHOT: usize = bounded(&[
        HEADER,
        schema_version_len(&T::VERSIONS),
        clock::<G>() * (1 + <G::Members as Shape>::LEN),
        T::MAX_BYTES.state,
        CHECKSUM,
    ]);

    /// The most bytes in a save. It does not compile unless the type has a bound and the group states its limits.
    pub const MAX_SAVE: usize = {
        let own_id = SMALL;
        // One clock has the confirmed counts, and the other the end of the latest round.
        let clocks = 2 * clock::<G>();
        let kept = sequence(<G::Buffers as Limits>::KEPT, &[KEPT_HEADER, Message::<T, G>::STAMP_AND_BODY]);
        bounded(&[Self::MAX_SNAPSHOT, own_id, clocks, kept])
    };
}

impl<L: Lattice, G: Declared> SharedState<L, G> {
    /// The most bytes in a state's frame. It does not compile for a type that has [no bound](Lattice::MAX_BYTES).
    pub const MAX_FRAME: usize =
        bounded(&[HEADER, schema_version_len(&L::VERSIONS), clock::<G>(), L::MAX_BYTES, CHECKSUM]);
}

impl<L: Lattice, G: Declared> StateReplica<L, G> {
    /// The most bytes in a save. It does not compile for a type that has [no bound](Lattice::MAX_BYTES).
    pub const MAX_SAVE: usize = SharedState::<L, G>::MAX_FRAME + SMALL;
}

/// Returns the most bytes that a version mark adds to a frame. In a message, one byte announces the mark.
pub(crate) const fn schema_version_len(versions: &Versions) -> usize {
    if versions.latest() > 1 { 1 + super::version::SCHEMA_VERSION_LEN } else { 0 }
}
