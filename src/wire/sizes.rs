//! The longest frames of fixed types, as constants.

use super::envelope::HEADER;
use super::frame::CHECKSUM;
use crate::clock::{Declared, Limits, Shape};
use crate::crdt::size::{NUMBER, SMALL, bounded, clock, sequence, sum};
use crate::crdt::{Crdt, Lattice, Versions};
use crate::replica::{Message, Replica, SharedState, StateReplica};

impl<T: Crdt, G: Declared> Message<T, G> {
    /// The most bytes in its frame. It does not compile for a type that has [no bound](crate::crdt::MaxBytes).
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
    pub const MAX_FRAME: usize =
        bounded(&[mark(&T::VERSIONS), 2 * SMALL + size_of::<u32>(), Self::STAMP_AND_BODY, CHECKSUM]);

    const STAMP_AND_BODY: usize =
        sum(&[clock::<G>(), sequence(<G::Buffers as Limits>::OPERATIONS, &[T::MAX_BYTES.effect])]);
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// The most bytes in its snapshot. It does not compile for a type that has [no bound](crate::crdt::MaxBytes).
    pub const MAX_SNAPSHOT: usize = bounded(&[
        HEADER,
        mark(&T::VERSIONS),
        clock::<G>() * (1 + <G::Members as Shape>::LEN),
        T::MAX_BYTES.state,
        CHECKSUM,
    ]);

    /// The most bytes in its save. The group must also state its limits.
    pub const MAX_SAVE: usize = {
        let kept = [2 * NUMBER + 16 + 2 * SMALL, Message::<T, G>::STAMP_AND_BODY];
        bounded(&[Self::MAX_SNAPSHOT, SMALL, 2 * clock::<G>(), sequence(<G::Buffers as Limits>::KEPT, &kept)])
    };
}

impl<L: Lattice, G: Declared> SharedState<L, G> {
    /// The most bytes in its frame. It does not compile for a type that has [no bound](Lattice::MAX_BYTES).
    pub const MAX_FRAME: usize = bounded(&[HEADER, mark(&L::VERSIONS), clock::<G>(), L::MAX_BYTES, CHECKSUM]);
}

impl<L: Lattice, G: Declared> StateReplica<L, G> {
    /// The most bytes in its save. It does not compile for a type that has [no bound](Lattice::MAX_BYTES).
    pub const MAX_SAVE: usize = SharedState::<L, G>::MAX_FRAME + SMALL;
}

/// The most bytes that a mark adds to a frame.
pub(crate) const fn mark(versions: &Versions) -> usize {
    if versions.latest() > 1 { 1 + super::version::MARK } else { 0 }
}
