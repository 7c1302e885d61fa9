//! A value that has gained a version.

use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::ops::Deref;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::either::Either;
use crate::clock::Tag;
use crate::crdt::digest::hash_of;
use crate::crdt::size::{SMALL, max, sum};
use crate::crdt::{Digest, Value, ValueCheck, ValueError, Versions};

/// A value that was an `Old` before version `V`. Put it where `Old` stood. It reads as a `New`, to which each old value
/// is converted as it arrives.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Latest, Replica};
/// use causeproof::types::{LwwRegister, RegisterOp};
/// use causeproof::upgrade::Upgraded;
///
/// #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Limit { degrees: i16, is_strict: bool }
/// causeproof::value!(Limit = "limit");
///
/// impl From<i16> for Limit {
///     fn from(degrees: i16) -> Self {
///         Self { degrees, is_strict: false }
///     }
/// }
///
/// let oven = DocumentId::named("oven");
/// let mut old = Replica::<LwwRegister<i16>>::new(oven, Identity::random());
/// let _message = old.update(RegisterOp::Write(220))?;
///
/// let mut new = Replica::<LwwRegister<Upgraded<i16, Limit, 2>>>::resume(&old.save()?, oven, Latest::vouch())?;
/// assert_eq!(new.read().map(|limit| limit.degrees), Some(220));
/// let _message = new.update(RegisterOp::Write(Upgraded::new(Limit { degrees: 180, is_strict: true })))?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// For a third form, wrap it again: `Upgraded<Upgraded<A, B, 2>, C, 3>`. The conversion must be the same at every
/// member. It cannot be a key or an element of a set, since a conversion could reorder or merge those: that takes a
/// [migration](super::Migrated). A human-readable serde format holds only the new form.
///
/// A conversion could merge two elements of a set, so this is refused:
///
/// ```compile_fail,E0277
/// # use causeproof::{types::OrSet, upgrade::Upgraded};
/// let _: Option<OrSet<Upgraded<u8, u16, 2>>> = None;
/// // error[E0277]: an `Upgraded` value cannot be a key or an element of a set
/// ```
#[derive(Clone)]
pub struct Upgraded<Old: Converts<New>, New, const V: u8> {
    new: New,
    /// What `new` was converted from. It is sent and saved in this form, so that old members can read it.
    old: Option<Old>,
}

impl<Old: Converts<New>, New, const V: u8> Upgraded<Old, New, V> {
    /// Creates a value that only members with version `V` can read.
    pub const fn new(value: New) -> Self {
        Self { new: value, old: None }
    }

    /// Creates a value that old members can read too.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Message, Replica}, types::{LwwRegister, RegisterOp}};
    /// # use causeproof::upgrade::Upgraded;
    /// let oven = DocumentId::named("oven");
    /// let mut new = Replica::<LwwRegister<Upgraded<u8, u16, 2>>>::new(oven, Identity::random());
    /// let old_program_reads = |frame: &[u8]| Message::<LwwRegister<u8>>::decode(frame, oven).is_ok();
    ///
    /// assert!(old_program_reads(&new.update(RegisterOp::Write(Upgraded::old(220)))?.to_bytes()?));
    /// assert!(!old_program_reads(&new.update(RegisterOp::Write(Upgraded::new(220)))?.to_bytes()?));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn old(value: Old) -> Self
    where
        Old: Clone,
    {
        Self { new: value.clone().into(), old: Some(value) }
    }

    /// The value in its new form.
    pub fn into_inner(self) -> New {
        self.new
    }
}

/// `Into`, with a compile error that says what to implement.
#[diagnostic::on_unimplemented(
    message = "nothing says what an old `{Self}` becomes: implement `From<{Self}>` for `{New}`",
    label = "`Upgraded` converts a plain value; if `{Self}` is a data type, use `Migrated` instead"
)]
pub trait Converts<New>: Into<New> {}

#[diagnostic::do_not_recommend]
impl<Old: Into<New>, New> Converts<New> for Old {}

#[diagnostic::do_not_recommend]
impl<Old: Value + Converts<New>, New: Value, const V: u8> Value for Upgraded<Old, New, V> {
    const TAG: Tag = Old::TAG;
    const MAX_BYTES: usize = sum(&[SMALL, max(Old::MAX_BYTES, New::MAX_BYTES)]);
    const VERSIONS: Versions = Old::VERSIONS.replaced_in(V, Tag::named("upgraded").with(New::TAG), New::VERSIONS);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        match &value.old {
            Some(old) => Old::check_encoding(old, check),
            None => New::check_encoding(&value.new, check),
        }
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        let Some(old) = &value.old else { return New::feed_digest(&value.new, digest) };
        // An old member holds only the old form. So the new one counts only if it is not what the old one converts to.
        Old::feed_digest(old, digest);
        if hash_of(digest, &value.new) != hash_of(digest, &old.clone().into()) {
            New::feed_digest(&value.new, digest);
        }
    }
}

impl<Old: Converts<New>, New, const V: u8> Deref for Upgraded<Old, New, V> {
    type Target = New;

    fn deref(&self) -> &New {
        &self.new
    }
}

impl<Old: Converts<New>, New: PartialEq, const V: u8> PartialEq for Upgraded<Old, New, V> {
    fn eq(&self, other: &Self) -> bool {
        self.new == other.new
    }
}

impl<Old: Converts<New>, New: Eq, const V: u8> Eq for Upgraded<Old, New, V> {}

/// No type has this trait. Its compile error says why an [`Upgraded`] has no order.
#[diagnostic::on_unimplemented(
    message = "an `Upgraded` value cannot be a key or an element of a set: use `Migrated` to convert the container",
    label = "a conversion could reorder or merge the old keys"
)]
pub trait Key: Ord {}

#[doc(hidden)]
impl<Old: Converts<New>, New: Key, const V: u8> PartialOrd for Upgraded<Old, New, V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[doc(hidden)]
impl<Old: Converts<New>, New: Key, const V: u8> Ord for Upgraded<Old, New, V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.new.cmp(&other.new)
    }
}

impl<Old: Converts<New>, New: Hash, const V: u8> Hash for Upgraded<Old, New, V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.new.hash(hasher);
    }
}

impl<Old: Converts<New>, New: fmt::Debug, const V: u8> fmt::Debug for Upgraded<Old, New, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.new.fmt(f)
    }
}

impl<Old: Converts<New> + Serialize, New: Serialize, const V: u8> Serialize for Upgraded<Old, New, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            return self.new.serialize(serializer);
        }
        let form: Either<V, _, _> = match &self.old {
            Some(old) => Either::Old(old),
            None => Either::New(&self.new),
        };
        form.serialize(serializer)
    }
}

impl<'de, Old, New, const V: u8> Deserialize<'de> for Upgraded<Old, New, V>
where
    Old: Deserialize<'de> + Clone + Converts<New>,
    New: Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return New::deserialize(deserializer).map(Self::new);
        }
        Ok(match Either::<V, _, _>::deserialize(deserializer)? {
            Either::Old(old) => Self::old(old),
            Either::New(new) => Self::new(new),
        })
    }
}
