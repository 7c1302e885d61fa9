//! A buffer with one place for each message that a member keeps.

use core::ops::Range;

use crate::clock::{Declared, Limits, VectorClock};

/// Has `kept` places. The place of an author's message is its number modulo that length.
pub(super) struct Ring<G: Declared, X>(<G::Buffers as Limits>::Window<Option<X>>);

/// How many of each member's latest messages are kept for sending again.
pub(super) const fn kept<G: Declared>() -> u64 {
    <G::Buffers as Limits>::WINDOW as u64
}

/// The numbers of the messages that are kept of an author who has written `count`.
pub(super) fn kept_numbers<G: Declared>(count: u64) -> Range<u64> {
    count.saturating_sub(kept::<G>()).saturating_add(1)..count.saturating_add(1)
}

/// Whether a member at the clock `ahead` still keeps every message that one at `behind` lacks.
pub(super) fn can_supply<G: Declared>(ahead: &VectorClock<G>, behind: &VectorClock<G>) -> bool {
    ahead.dense().iter().zip(behind.dense()).all(|(ahead, behind)| ahead.saturating_sub(*behind) <= kept::<G>())
}

impl<G: Declared, X> Ring<G, X> {
    pub(super) fn new() -> Self {
        Self(<G::Buffers as Limits>::window())
    }

    pub(super) fn get(&self, number: u64) -> Option<&X> {
        self.places().get(Self::place(number)?)?.as_ref()
    }

    pub(super) fn set(&mut self, number: u64, item: Option<X>) {
        if let Some(place) = self.place_mut(number) {
            *place = item;
        }
    }

    pub(super) fn take(&mut self, number: u64) -> Option<X> {
        self.place_mut(number)?.take()
    }

    pub(super) fn clear(&mut self) {
        for place in self.places_mut() {
            *place = None;
        }
    }

    /// The items, in the order of their places.
    pub(super) fn iter(&self) -> impl Iterator<Item = &X> + Clone {
        self.places().iter().flatten()
    }

    pub(super) fn places(&self) -> &[Option<X>] {
        self.0.as_ref()
    }

    pub(super) fn places_mut(&mut self) -> &mut [Option<X>] {
        self.0.as_mut()
    }

    pub(super) fn place_mut(&mut self, number: u64) -> Option<&mut Option<X>> {
        self.places_mut().get_mut(Self::place(number)?)
    }

    /// The number modulo the length. A board takes 16 bits at a time, since a division of 64 bits needs 1 kB of its flash.
    fn place(number: u64) -> Option<usize> {
        let len = match u16::try_from(kept::<G>()) {
            Ok(len) if cfg!(target_os = "none") || cfg!(test) => len,
            _ => return Some(number.checked_rem(kept::<G>())? as usize),
        };
        let mut rest = 0_u32;
        for shift in [48, 32, 16, 0] {
            let digit = u32::from((number >> shift) as u16);
            rest = (rest << 16 | digit).checked_rem(len.into())?;
        }
        Some(rest as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    crate::group!(Three { A, B, C }, kept = 3, operations = 2);

    #[test]
    fn a_message_has_the_place_of_its_number_modulo_the_length() {
        for number in (0..64).flat_map(|bit| [1 << bit, u64::MAX >> bit]) {
            let mut ring = Ring::<Three, ()>::new();
            ring.set(number, Some(()));
            assert_eq!(ring.places().iter().position(Option::is_some), Some((number % 3) as usize), "{number}");
        }
    }

    #[test]
    fn the_items_come_in_the_order_of_their_places() {
        let mut ring = Ring::<Three, u64>::new();
        for number in [2, 3] {
            ring.set(number, Some(number));
        }
        assert!(ring.iter().eq(&[3, 2]));
    }
}
