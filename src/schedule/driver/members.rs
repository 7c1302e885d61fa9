//! Sets of members, and a value for each member.

use core::ops::{BitAnd, BitOr, Sub};

use crate::clock::{Declared, ReplicaId, Shape};

/// One `X` for each member of the group.
pub(crate) struct Each<G: Declared, X>(<G::Members as Shape>::Array<X>);

/// Some members of a group, which has at most 16.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Members(u16);

/// Every member's id, in order.
pub(super) fn ids<G: Declared>() -> impl Iterator<Item = ReplicaId> + Clone {
    (0..<G::Members as Shape>::LEN).map(ReplicaId::at)
}

/// How many members are a majority.
pub(super) const fn quorum<G: Declared>() -> usize {
    <G::Members as Shape>::LEN / 2 + 1
}

/// The most members that may be faulty. Any more include one of every quorum.
pub(super) const fn minority<G: Declared>() -> usize {
    <G::Members as Shape>::LEN - quorum::<G>()
}

impl<G: Declared, X> Each<G, X> {
    pub(super) fn from_fn(mut make: impl FnMut() -> X) -> Self {
        Self(<G::Members as Shape>::array(|_| make()))
    }

    pub(super) fn from_members(mut make: impl FnMut(ReplicaId) -> X) -> Self {
        Self(<G::Members as Shape>::array(|at| make(ReplicaId::at(at))))
    }

    pub(super) fn get(&self, member: ReplicaId) -> Option<&X> {
        self.values().get(member.index())
    }

    pub(super) fn get_mut(&mut self, member: ReplicaId) -> Option<&mut X> {
        self.values_mut().get_mut(member.index())
    }

    pub(super) fn set(&mut self, member: ReplicaId, value: X) {
        if let Some(place) = self.get_mut(member) {
            *place = value;
        }
    }

    pub(super) fn values(&self) -> &[X] {
        self.0.as_ref()
    }

    pub(super) fn values_mut(&mut self) -> &mut [X] {
        self.0.as_mut()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (ReplicaId, &X)> + Clone {
        ids::<G>().zip(self.values())
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (ReplicaId, &mut X)> {
        ids::<G>().zip(self.values_mut())
    }

    /// The members whose value passes a test.
    pub(super) fn those(&self, test: impl Fn(&X) -> bool) -> Members {
        Members(self.values().iter().rev().fold(0, |bits, value| bits << 1 | u16::from(test(value))))
    }
}

impl<G: Declared, X: Copy + Default> Each<G, X> {
    /// A copy of a member's value.
    pub(super) fn of(&self, member: ReplicaId) -> X {
        self.get(member).copied().unwrap_or_default()
    }
}

impl<G: Declared, X: Default> Default for Each<G, X> {
    fn default() -> Self {
        Self::from_fn(X::default)
    }
}

impl<G: Declared, X: Copy + Default> Clone for Each<G, X> {
    fn clone(&self) -> Self {
        Self::from_members(|member| self.of(member))
    }
}

impl Members {
    pub(super) const NONE: Self = Self(0);

    pub(super) fn all<G: Declared>() -> Self {
        Self(const { ((1_u32 << <G::Members as Shape>::LEN) - 1) as u16 })
    }

    /// The members of the group that pass a test.
    pub(super) fn of_group<G: Declared>(test: impl Fn(ReplicaId) -> bool) -> Self {
        let places = (0..<G::Members as Shape>::LEN).rev();
        Self(places.fold(0, |bits, place| bits << 1 | u16::from(test(ReplicaId::at(place)))))
    }

    // An id has 64 bits, so each inlined copy would be long on a board.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn only(member: ReplicaId) -> Self {
        Self(1_u16.checked_shl(u32::try_from(member.get()).unwrap_or(u32::MAX)).unwrap_or(0))
    }

    /// The set with a bit for each member, the first member's lowest.
    pub(super) fn from_bits(bits: u16) -> Self {
        Self(bits)
    }

    pub(super) fn bits(self) -> u16 {
        self.0
    }

    pub(super) fn contains(self, member: ReplicaId) -> bool {
        !(self & Self::only(member)).is_empty()
    }

    pub(super) fn with(self, member: ReplicaId) -> Self {
        self | Self::only(member)
    }

    pub(super) fn without(self, member: ReplicaId) -> Self {
        self - Self::only(member)
    }

    pub(super) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(super) fn is_quorum<G: Declared>(self) -> bool {
        self.len() >= quorum::<G>()
    }

    pub(super) fn iter(self) -> impl Iterator<Item = ReplicaId> + Clone {
        let mut rest = self.0;
        core::iter::from_fn(move || {
            let place = core::num::NonZero::new(rest)?.trailing_zeros();
            rest &= rest.wrapping_sub(1);
            Some(ReplicaId::new(place.into()))
        })
    }

    /// Those of these members that pass a test.
    pub(super) fn those(self, test: impl Fn(ReplicaId) -> bool) -> Self {
        self.iter().filter(|member| test(*member)).collect()
    }
}

impl FromIterator<ReplicaId> for Members {
    fn from_iter<I: IntoIterator<Item = ReplicaId>>(members: I) -> Self {
        let mut set = Self::NONE;
        for member in members {
            set = set.with(member);
        }
        set
    }
}

impl BitOr for Members {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Members {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Members {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
