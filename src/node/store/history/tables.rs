//! The two tables of a history. They only grow, and only in the commits that write the journal or a checkpoint.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::vec::Vec;

use redb::{ReadOnlyTable, ReadableTable, ReadableTableMetadata, TableDefinition, TableError, WriteTransaction};
use serde::{Deserialize, Serialize};

use super::arrivals::Arrival;
use crate::clock::{Group, VectorClock};
use crate::node::NodeError;
use crate::node::store::StoreError;
use crate::node::store::engine::{Connection, contained};
use crate::wire::MAX_DEPTH;
use crate::wire::bytes::Bytes;
use crate::wire::frame::{self, Bounds};
use crate::wire::reader::Reader;

/// The rows, numbered from 0. The first is that of a state.
const ROWS: TableDefinition<u64, &[u8]> = TableDefinition::new("history");

/// Under the number of a state's row and the number of a part, that part of the node's save.
const STATES: TableDefinition<(u64, u64), &[u8]> = TableDefinition::new("history states");

/// The length of a part of a state, and of the frames in a row unless it has only one. This just fits a page of 64 KiB.
const PART_BYTES: usize = if cfg!(test) { 200 } else { 63 << 10 };

/// A state is added once the rows since the last one are this many times as long as it is. So reading a past state
/// takes time in proportion to the state and not to the history, and those states add at most a quarter to the file.
const ROWS_PER_STATE: u64 = 4;

/// Fewer bytes of rows than this are replayed too quickly to be worth a state.
const LEAST_ROW_BYTES: u64 = if cfg!(test) { 1 << 10 } else { 256 << 10 };

/// A row may hold one frame of the greatest length, and a little more.
const BOUNDS: Bounds = Bounds { len: usize::MAX, ..Bounds::MESSAGE };

/// What a row holds after its time.
#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "'de: 'a"))]
enum Content<'a, G: Group> {
    Messages(Vec<Bytes<'a>>),
    State(VectorClock<G>),
}

/// A row that has been read.
pub(super) enum Row<G: Group> {
    /// Frames, in the order in which they were applied.
    Messages(Vec<Vec<u8>>),
    /// The node had this clock, and its save is stored.
    State(VectorClock<G>),
}

/// How much a history holds.
#[derive(Clone, Copy, Default)]
pub(in crate::node::store) struct Extent {
    rows: u64,
    bytes: u64,
    bytes_since_state: u64,
}

/// What one commit adds to a history.
pub(in crate::node::store) struct Additions<'a> {
    time: Duration,
    rows: Vec<(u64, Vec<u8>)>,
    states: Vec<(u64, &'a [u8])>,
    /// That of the history with these additions.
    extent: Extent,
}

/// The tables as one commit left them. The file stays open while this lasts.
pub(in crate::node::store) struct Tables {
    rows: ReadOnlyTable<u64, &'static [u8]>,
    states: ReadOnlyTable<(u64, u64), &'static [u8]>,
    _connection: Arc<Connection>,
}

impl Extent {
    pub(in crate::node::store) fn bytes(self) -> u64 {
        self.bytes
    }
}

impl<'a> Additions<'a> {
    /// Starts the additions of a commit that is made now.
    pub(in crate::node::store) fn to(extent: Extent) -> Self {
        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        Self { time, rows: Vec::new(), states: Vec::new(), extent }
    }

    /// Adds what has arrived. Returns false if that is not all that the node has applied, so that a state must follow.
    pub(in crate::node::store) fn add_arrivals<G: Group>(
        &mut self,
        arrivals: &'a super::Arrivals<G>,
    ) -> Result<bool, NodeError> {
        let Some(arrivals) = arrivals.noted() else { return Ok(false) };
        let mut frames = Vec::new();
        let mut len = 0;
        for arrival in arrivals {
            let fits = matches!(arrival, Arrival::Message(frame) if len + frame.len() <= PART_BYTES);
            if !fits {
                self.add_messages::<G>(core::mem::take(&mut frames))?;
                len = 0;
            }
            match arrival {
                Arrival::Message(frame) => {
                    frames.push(Bytes(frame));
                    len += frame.len();
                }
                Arrival::Snapshot(clock, Ok(save)) => self.add_state(clock, save)?,
                Arrival::Snapshot(_, Err(_)) => return Ok(false),
            }
        }
        self.add_messages::<G>(frames)?;
        Ok(true)
    }

    /// Whether so many rows follow the last state that this save is worth keeping.
    pub(in crate::node::store) fn is_state_due(&self, save: &[u8]) -> bool {
        self.extent.bytes_since_state > LEAST_ROW_BYTES.max(ROWS_PER_STATE * save.len() as u64)
    }

    /// Adds the save of a node that has this clock.
    pub(in crate::node::store) fn add_state<G: Group>(
        &mut self,
        clock: &VectorClock<G>,
        save: &'a [u8],
    ) -> Result<(), NodeError> {
        self.states.push((self.extent.rows, save));
        self.add_row(&Content::State(clock.clone()))?;
        self.extent.bytes += save.len() as u64;
        self.extent.bytes_since_state = 0;
        Ok(())
    }

    pub(in crate::node::store) fn extent(&self) -> Extent {
        self.extent
    }

    pub(in crate::node::store) fn write(&self, transaction: &WriteTransaction) -> Result<(), redb::Error> {
        let mut rows = transaction.open_table(ROWS)?;
        for (number, row) in &self.rows {
            rows.insert(number, row.as_slice())?;
        }
        for (number, save) in &self.states {
            let mut states = transaction.open_table(STATES)?;
            for (part, bytes) in (0..).zip(save.chunks(PART_BYTES)) {
                states.insert((*number, part), bytes)?;
            }
        }
        Ok(())
    }

    fn add_messages<G: Group>(&mut self, frames: Vec<Bytes<'_>>) -> Result<(), NodeError> {
        if frames.is_empty() { Ok(()) } else { self.add_row(&Content::<G>::Messages(frames)) }
    }

    fn add_row<G: Group>(&mut self, content: &Content<'_, G>) -> Result<(), NodeError> {
        let number = self.extent.rows;
        let row = frame::to_frame(&(self.time, content), BOUNDS, salt(number))?;
        self.extent.rows += 1;
        self.extent.bytes += row.len() as u64;
        self.extent.bytes_since_state += row.len() as u64;
        self.rows.push((number, row));
        Ok(())
    }
}

impl Tables {
    /// Returns `None` if the file has no history.
    pub(in crate::node::store) fn open(connection: &Arc<Connection>) -> Result<Option<Self>, StoreError> {
        contained(|| {
            let transaction = connection.begin_read()?;
            let rows = match transaction.open_table(ROWS) {
                Err(TableError::TableDoesNotExist(_)) => return Ok(None),
                rows => rows?,
            };
            Ok(Some(Self { rows, states: transaction.open_table(STATES)?, _connection: connection.clone() }))
        })
    }

    pub(in crate::node::store) fn extent(&self) -> Result<Extent, StoreError> {
        let last_state = self.state_before(u64::MAX)?.ok_or(StoreError::damaged("its history has no state"))?;
        contained(|| {
            let mut bytes_since_state = 0;
            for row in self.rows.range(last_state + 1..)? {
                bytes_since_state += row?.1.value().len() as u64;
            }
            let rows = self.rows.last()?.map_or(0, |(number, _)| number.value().saturating_add(1));
            let bytes = self.rows.stats()?.stored_bytes() + self.states.stats()?.stored_bytes();
            Ok(Extent { rows, bytes, bytes_since_state })
        })
    }

    /// Returns a row and its time, or `None` after the last row.
    pub(super) fn row<G: Group>(&self, number: u64) -> Result<Option<(SystemTime, Row<G>)>, StoreError> {
        let Some(bytes) = contained(|| Ok(self.rows.get(number)?.map(|row| row.value().to_vec())))? else {
            return Ok(None);
        };
        let damaged = |cause| StoreError::damaged(format_args!("row {number} of its history: {cause}"));
        let content = frame::content(&bytes, BOUNDS, salt(number)).map_err(damaged)?;
        let (time, content): (Duration, Content<'_, G>) = Reader::whole(content, MAX_DEPTH).map_err(damaged)?;
        let time = UNIX_EPOCH.checked_add(time).ok_or(StoreError::damaged("a time in its history is out of range"))?;
        let row = match content {
            Content::Messages(frames) => Row::Messages(frames.iter().map(|frame| frame.0.to_vec()).collect()),
            Content::State(clock) => Row::State(clock),
        };
        Ok(Some((time, row)))
    }

    /// The save that belongs to the row of a state.
    pub(super) fn save(&self, number: u64) -> Result<Vec<u8>, StoreError> {
        contained(|| {
            let mut save = Vec::new();
            for part in self.states.range((number, 0)..=(number, u64::MAX))? {
                save.extend_from_slice(part?.1.value());
            }
            Ok(save)
        })
    }

    /// The row of the last state that is within `clock`, or else the first row.
    pub(in crate::node::store) fn start_for<G: Group>(&self, clock: &VectorClock<G>) -> Result<u64, StoreError> {
        let mut number = u64::MAX;
        while let Some(earlier) = self.state_before(number)? {
            number = earlier;
            if let Some((_, Row::State(held))) = self.row::<G>(number)?
                && clock.first_lacking(&held).is_none()
            {
                return Ok(number);
            }
        }
        Ok(0)
    }

    fn state_before(&self, number: u64) -> Result<Option<u64>, StoreError> {
        contained(|| Ok(self.states.range(..(number, 0))?.next_back().transpose()?.map(|(key, _)| key.value().0)))
    }
}

/// A row's checksum covers its number, so a misplaced row shows.
fn salt(number: u64) -> u32 {
    number as u32
}
