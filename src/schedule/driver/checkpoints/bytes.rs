//! A checkpoint's bytes. They are an envelope, which names the data type, the group and the document, but no schedule.

use serde::{Deserialize, Serialize};

use super::CheckpointId;
use crate::clock::{Declared, DocumentId, Kind as _, Seen, Tag};
use crate::crdt::Crdt;
use crate::crdt::size::{NUMBER, SMALL, bounded, clock};
use crate::replica::Replica;
use crate::wire::envelope::{Format, HEADER, Kind, Label};
use crate::wire::frame::CHECKSUM;
use crate::wire::reader::Reader;
use crate::wire::sizes::schema_version_len;
use crate::wire::{DecodeError, EncodeError, Portable};

/// The most members of a declared group.
const MAX_MEMBERS: usize = 16;

/// What a checkpoint says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The generation of its run, or that of a cold start which its member has since taken part in.
    pub(super) promised: u32,
    pub(super) id: CheckpointId,
}

/// A checkpoint whose checksum and label have been checked.
pub(crate) struct Opened<'a> {
    pub(crate) record: Record,
    /// How many messages of each member the state holds.
    counts: heapless::Vec<u64, MAX_MEMBERS>,
    pub(crate) state: Reader<'a>,
}

impl Record {
    /// Writes the checkpoint of a replica at the start of `buffer`, and returns its length.
    pub(crate) fn write<T: Portable, G: Declared>(
        self,
        replica: &Replica<T, G>,
        buffer: &mut [u8],
    ) -> Result<usize, EncodeError> {
        let payload = (self, replica.clock().dense(), replica.state());
        label::<T>(G::GROUP_TAG, replica.document()).seal_into(&payload, buffer).map(<[u8]>::len)
    }
}

impl<'a> Opened<'a> {
    /// Opens a checkpoint of the data type `T` and of this group or, with `None`, of any group.
    pub(crate) fn of<T: Crdt>(bytes: &'a [u8], group: Option<Tag>, document: DocumentId) -> Result<Self, DecodeError> {
        let named = Label::group_of(bytes);
        let mut reader = match label::<T>(group.unwrap_or(named), document).check(bytes) {
            // The tag of a fixed type includes its group, which is then the deeper cause.
            Err(DecodeError::OtherType(_)) if group.is_some_and(|group| group != named) => {
                return Err(DecodeError::OtherGroup(named));
            }
            outcome => outcome?,
        };
        let (record, members): (Record, usize) = reader.read()?;
        let mut counts = heapless::Vec::new();
        for _ in 0..members {
            counts.push(reader.read()?).map_err(|_| DecodeError::Malformed)?;
        }
        if record.promised < record.id.generation {
            return Err(DecodeError::Malformed);
        }
        Ok(Self { record, counts, state: reader })
    }

    pub(crate) fn applied(&self) -> Seen<'_> {
        Seen::dense(&self.counts)
    }
}

fn label<T: Crdt>(group: Tag, document: DocumentId) -> Label {
    Label::of_group::<T>(Kind::Checkpoint, group, document).in_format(Format::Three)
}

/// The most bytes in a checkpoint.
pub(crate) const fn max_checkpoint<T: Crdt, G: Declared>() -> usize {
    const GENERATION: usize = 5;
    const RECORD: usize = 2 * GENERATION + NUMBER;
    bounded(&[HEADER, schema_version_len(&T::VERSIONS), RECORD, SMALL, clock::<G>(), T::MAX_BYTES.state, CHECKSUM])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replica::Identity;
    use crate::types::Counter;

    crate::group!(Pair { A, B });

    #[test]
    fn a_checkpoint_is_refused_if_it_promises_less_than_its_own_generation() {
        let replica = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(A));
        let opened = [u32::MAX - 1, u32::MAX].map(|promised| {
            let mut buffer = [0; 256];
            let record = Record { promised, id: CheckpointId { generation: u32::MAX, round: u64::MAX } };
            let len = record.write(&replica, &mut buffer).unwrap();
            assert!(len <= max_checkpoint::<Counter, Pair>());
            Opened::of::<Counter>(&buffer[..len], None, DocumentId::DEFAULT).map(drop)
        });
        assert_eq!(opened, [Err(DecodeError::Malformed), Ok(())]);
    }
}
