//! Fingerprints of types that stay the same from build to build.

use core::fmt;

use serde::{Deserialize, Serialize};

/// A 64-bit fingerprint of a data type, a value type or a group.
///
/// Every frame depends on the tags of its data type and group, so bytes meant for another type or group are refused. A
/// tag depends only on the names and numbers that it is built from, never on the compiler or the release.
///
/// ```
/// use causeproof::clock::Tag;
/// use causeproof::crdt::Value;
///
/// const MAXIMUM_OF_BYTES: Tag = Tag::named("maximum").with(u8::TAG);
/// assert_ne!(MAXIMUM_OF_BYTES, Tag::named("maximum").with(u16::TAG));
/// ```
#[doc(alias = "fingerprint")]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tag(u64);

impl Tag {
    /// Creates the tag of a name.
    pub const fn named(name: &str) -> Self {
        Self(0).with_name(name)
    }

    /// Mixes another tag, such as a type parameter's, into this tag. Order matters.
    #[must_use]
    pub const fn with(self, other: Self) -> Self {
        self.with_number(other.0)
    }

    /// Mixes a name, such as a field's, into this tag.
    #[must_use]
    pub const fn with_name(self, name: &str) -> Self {
        let mut tag = self.with_number(name.len() as u64);
        let mut rest = name.as_bytes();
        while let [byte, tail @ ..] = rest {
            tag = tag.with_number(*byte as u64);
            rest = tail;
        }
        tag
    }

    /// Mixes a number, such as a capacity, into this tag.
    #[must_use]
    #[inline]
    pub const fn with_number(self, number: u64) -> Self {
        // The constants and shifts are those of SplitMix64. Each step is a bijection of either input, so changing one
        // input alone always changes the result.
        let mixed = (self.0.rotate_left(23) ^ number).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(mixed ^ (mixed >> 31))
    }

    /// Returns the tag's 64 bits.
    pub const fn get(self) -> u64 {
        self.0
    }

    pub(crate) const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tag({self})")
    }
}
