//! A driver's saves in a file.

use std::borrow::ToOwned;
use std::fmt;
use std::path::Path;
use std::vec::Vec;

use super::{Outbox, Unsaved};
use crate::node::store::{Disk, StoreError, file};
use crate::schedule::{DriverError, Schedule};
use crate::wire::Portable;

/// A file for a [`Driver`](super::Driver)'s saves. Feature `store`.
///
/// It is the file of a [`Store`](crate::node::store::Store), with the same lock, commits and checks for damage. So it
/// may be moved, but never copied or restored.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::Latest;
/// use causeproof::schedule::{Driver, DriverStore, Life, Timing, Turn, Writes};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Solo { Meter });
/// schedule!(Tick for Solo { Meter writes Pulse; });
///
/// struct Pulses;
/// impl Writes<Pulse, Counter> for Pulses {
///     fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
///         turn.update(CounterOp::Add(1)).expect("the sum is small");
///     }
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("meter.redb");
/// let (flow, timing) = (DocumentId::named("flow"), Timing::new(100, 10));
/// for start in 1..=3 {
///     let mut store = DriverStore::open(&path)?;
///     let mut driver = match store.latest() {
///         Some(save) => Driver::<Counter, Tick, _>::resume(save, flow, Meter, Latest::vouch(), timing)?,
///         None => Driver::blank(flow, Meter, Life::random(), timing),
///     };
///     let _frames = driver.step(1_000, &mut Pulses, &mut [0; 1024])?.save_in(&mut store)?;
///     assert_eq!(driver.read(), start);
/// }
/// # Ok(())
/// # }
/// ```
pub struct DriverStore {
    disk: Disk,
    latest: Vec<u8>,
}

impl DriverStore {
    /// Opens the file, or makes an empty one.
    ///
    /// # Errors
    ///
    /// If it is open elsewhere, is damaged or not a store, or cannot be read or made.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, StoreError> {
        match file::open(path.as_ref()) {
            Ok(storage) => Disk::open(storage).map(|(disk, contents)| Self { disk, latest: contents.checkpoint }),
            Err(StoreError::NotFound) => {
                let disk = file::create(path.as_ref(), |storage| Disk::create(storage, NOTHING))?;
                Ok(Self { disk, latest: NOTHING.into() })
            }
            Err(error) => Err(error),
        }
    }

    /// The latest save, if there has been one.
    pub fn latest(&self) -> Option<&[u8]> {
        Some(self.latest.as_slice()).filter(|save| *save != NOTHING)
    }
}

/// The checkpoint of a new file: no kind of frame, in version 2.
const NOTHING: &[u8] = &[0, 2];

impl<'a, T: Portable, S: Schedule> Unsaved<'a, T, S> {
    /// As [`save_with`](Self::save_with), into a file. Feature `store`.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, or as [`StoreError::Round`] if the save does not fit in the step's buffer.
    pub fn save_in(self, store: &mut DriverStore) -> Result<Outbox<'a, T, S>, StoreError> {
        self.save_with(|save| store.disk.replace(save).map(|()| save.clone_into(&mut store.latest)))
    }
}

impl From<DriverError> for StoreError {
    fn from(error: DriverError) -> Self {
        Self::Round(error.into())
    }
}

impl fmt::Debug for DriverStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DriverStore").field("stopped_by", &self.disk.check().err()).finish_non_exhaustive()
    }
}
