//! The order in which a driver's frames should get the bus.

/// How urgent a frame is. The most urgent comes first in the order, as the lowest identifier does on CAN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Priority {
    /// A member's own message or vote, which a round is waiting for.
    Slot,
    /// A heartbeat.
    Control,
    /// A message that is sent again, or a piece of a snapshot.
    Repair,
}

impl Priority {
    /// Every priority, the most urgent first.
    pub(super) const ALL: [Self; 3] = [Self::Slot, Self::Control, Self::Repair];

    /// Picks this priority's value from three that are in the order of [`ALL`](Self::ALL).
    pub(super) fn pick<X>(self, [slot, control, repair]: [X; 3]) -> X {
        match self {
            Self::Slot => slot,
            Self::Control => control,
            Self::Repair => repair,
        }
    }
}
