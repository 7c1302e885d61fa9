//! How a state reaches the hash that a driver's members vote on.

use core::fmt::{self, Debug};

use serde::Serialize;

use super::Value;
use crate::clock::Tag;

/// The hash that [`Crdt::feed_digest`](super::Crdt::feed_digest) and [`Value::feed_digest`] write to. It is the same on
/// every machine. Sealed.
///
/// It finds accidents, such as a flipped bit. It is not cryptographic.
pub trait Digest: Sealed {
    /// Mixes in anything that serde can write.
    ///
    /// The order of fields counts. The order within a sequence, a map or a string does not, since serde shows a hash set
    /// as it does a vector. Where that order matters, feed the items one by one.
    fn feed(&mut self, item: &(impl Serialize + ?Sized));

    /// Mixes in the `Debug` text of an item that lacks serde's traits. The parts between commas and braces may come in
    /// any order, as those of a hash map do.
    fn feed_debug(&mut self, item: &dyn Debug) {
        let mut text = Phrases::default();
        // If formatting fails, it fails at the same place at every replica.
        let _ = fmt::write(&mut text, format_args!("{item:?},"));
        self.feed(&text.sum);
    }
}

pub trait Sealed: Sized {
    /// The hash of one value alone.
    fn of_value<V: Value>(value: &V) -> u64;
}

/// Mixes in how many values there are, and each in order.
pub(crate) fn feed_each<'a, V: Value>(values: impl IntoIterator<Item = &'a V>, digest: &mut impl Digest) {
    let mut count = 0_u64;
    for value in values {
        V::feed_digest(value, digest);
        count = count.wrapping_add(1);
    }
    digest.feed(&count);
}

/// The hash that a value alone would give in a digest of this kind.
pub(crate) fn hash_of<D: Digest, V: Value>(_kind: &D, value: &V) -> u64 {
    D::of_value(value)
}

/// The sum of a hash of each phrase of a text. A comma or a brace ends a phrase, and spaces are left out.
#[derive(Default)]
struct Phrases {
    phrase: u64,
    sum: u64,
}

impl fmt::Write for Phrases {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            match byte {
                b' ' => {}
                b',' | b'{' | b'}' => self.sum = self.sum.wrapping_add(core::mem::take(&mut self.phrase)),
                _ => self.phrase = Tag::from_bits(self.phrase).with_number(byte.into()).get(),
            }
        }
        Ok(())
    }
}
