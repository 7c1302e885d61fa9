//! The CAN identifier of each sender and priority.

use core::fmt;

use super::CanId;
use crate::schedule::link::{MAX_SENDERS, Priority};

const MAX_STANDARD: u32 = (1 << 11) - 1;
const MAX_EXTENDED: u32 = (1 << 29) - 1;

/// The first CAN identifier for slots, for heartbeats and for repair, in that order. All senders on a bus use the same.
///
/// Sender *n* adds *n* to each. The three ranges may lie apart, so that other traffic can rank between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identifiers {
    /// Identifiers of 11 bits.
    Standard([u16; 3]),
    /// Identifiers of 29 bits.
    Extended([u32; 3]),
}

/// One sender's place on a CAN bus that has `PEERS` other senders.
///
/// The senders are numbered from 0 to `PEERS`. Give each member its id, and the observers the numbers after those.
///
/// ```
/// use causeproof::schedule::link::can::{Address, AddressError, Identifiers};
///
/// // The second of three senders uses 0x101, 0x111 and 0x701.
/// assert!(Address::<2>::new(Identifiers::Standard([0x100, 0x110, 0x700]), 1).is_ok());
/// assert_eq!(Address::<2>::new(Identifiers::Standard([0x100, 0x102, 0x700]), 1), Err(AddressError::Overlap));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address<const PEERS: usize> {
    /// The first identifier of each priority. The ranges ascend, do not overlap, and fit in an identifier.
    firsts: [u32; 3],
    is_extended: bool,
    /// At most `PEERS`.
    own: u8,
}

/// Why there is no such [`Address`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum AddressError {
    /// The sender's number is greater than `PEERS`.
    NoSuchSender,
    /// The range of a priority does not start after that of a more urgent one has ended.
    Overlap,
    /// The last identifier does not fit in 11 bits, or in 29.
    OutOfRange,
}

impl<const PEERS: usize> Address<PEERS> {
    /// Returns the address of the sender with the number `own`. It does not compile for more than 31 peers.
    ///
    /// # Errors
    ///
    /// If there is no such sender, or the identifiers would collide, rank in the wrong order or be too large.
    pub const fn new(identifiers: Identifiers, own: u8) -> Result<Self, AddressError> {
        const { assert!(PEERS < MAX_SENDERS, "a bus may have at most 32 senders") };
        let (firsts, is_extended) = match identifiers {
            Identifiers::Standard([slot, control, repair]) => ([slot as u32, control as u32, repair as u32], false),
            Identifiers::Extended(firsts) => (firsts, true),
        };
        let [slot, control, repair] = firsts;
        let last_sender = PEERS as u32;
        let max = if is_extended { MAX_EXTENDED } else { MAX_STANDARD };
        if own as u32 > last_sender {
            Err(AddressError::NoSuchSender)
        } else if slot.saturating_add(last_sender) >= control || control.saturating_add(last_sender) >= repair {
            Err(AddressError::Overlap)
        } else if repair.saturating_add(last_sender) > max {
            Err(AddressError::OutOfRange)
        } else {
            Ok(Self { firsts, is_extended, own })
        }
    }

    /// The identifier on which this sender sends frames of `priority`.
    pub(super) fn id(&self, priority: Priority) -> CanId {
        let id = priority.pick(self.firsts).saturating_add(self.own.into());
        if self.is_extended { CanId::Extended(id) } else { CanId::Standard(id as u16) }
    }

    /// The sender and the priority that `id` stands for, or `None` if it belongs to other traffic.
    pub(super) fn source(&self, id: CanId) -> Option<(u8, Priority)> {
        let id = match id {
            CanId::Standard(id) if !self.is_extended => id.into(),
            CanId::Extended(id) if self.is_extended => id,
            _ => return None,
        };
        Priority::ALL.into_iter().find_map(|priority| {
            let sender = u8::try_from(id.checked_sub(priority.pick(self.firsts))?).ok()?;
            (usize::from(sender) <= PEERS).then_some((sender, priority))
        })
    }

    /// The place of `sender` among the peers, or `None` for this sender itself.
    pub(super) fn peer(&self, sender: u8) -> Option<usize> {
        match sender.cmp(&self.own) {
            core::cmp::Ordering::Less => Some(sender.into()),
            core::cmp::Ordering::Equal => None,
            core::cmp::Ordering::Greater => usize::from(sender).checked_sub(1),
        }
    }
}

impl fmt::Display for AddressError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSuchSender => "the sender's number is greater than the number of its peers",
            Self::Overlap => "the identifiers for slots, heartbeats and repair must ascend, with room for every sender",
            Self::OutOfRange => "the last identifier has too many bits",
        })
    }
}

impl core::error::Error for AddressError {}
