//! The values that containers hold.

use core::fmt::Debug;

use super::{Digest, Origin, ValueCheck, ValueError, Versions};
use crate::clock::Tag;

/// Makes a type a [`Value`](crate::crdt::Value), under a name that goes into its tag.
///
/// ```
/// #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// enum Mode {
///     Manual,
///     Automatic,
/// }
///
/// causeproof::value!(Mode = "mode v1");
/// ```
///
/// The type can be renamed freely, but its encoding must stay. To change that, declare another type under another name,
/// and use [`Upgraded`](crate::upgrade::Upgraded). It needs serde's traits only if it is to be sent or saved.
///
/// To [size buffers](crate::crdt::MaxBytes) before the program runs, also give the most bytes that one value takes:
/// `value!(Mode = "mode v1", max_bytes = 1)`.
///
/// # A type of another crate
///
/// Rust lets only the owner of a type implement a trait of this crate for it. So this form declares a wrapper:
///
/// ```
/// use std::net::Ipv4Addr;
///
/// causeproof::value!(pub struct Address(pub Ipv4Addr) = "address v1");
///
/// assert!(Address(Ipv4Addr::LOCALHOST).is_loopback());
/// ```
///
/// The wrapper has the bytes of the inner type, and converts from it and dereferences to it. It has `Clone`, `Debug`,
/// `PartialEq` and serde's traits, which the inner type needs too. It also has whichever of `Copy`, `Eq`, `PartialOrd`,
/// `Ord`, `Hash` and `Display` the inner type has, so it can be a key.
#[macro_export]
macro_rules! value {
    ($(#[$meta:meta])* $vis:vis struct $wrapper:ident($inner_vis:vis $inner:ty) = $name:expr $(, max_bytes = $bytes:expr)? $(,)?) => {
        $crate::__with_serde! {
            [Serialize Deserialize]
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq)]
            #[serde(transparent)]
            $vis struct $wrapper($inner_vis $inner);
        }

        $crate::value!($wrapper = $name $(, max_bytes = $bytes)?);
        $crate::__forward!($wrapper, $inner);
    };
    ($type:ty = $name:expr, max_bytes = $bytes:expr $(,)?) => {
        impl $crate::crdt::Value for $type {
            const TAG: $crate::clock::Tag = $crate::clock::Tag::named($name);
            const MAX_BYTES: usize = $bytes;

            fn check_encoding(
                value: &Self,
                check: &mut impl $crate::crdt::ValueCheck,
            ) -> ::core::result::Result<(), $crate::crdt::ValueError> {
                #[allow(unused_imports)]
                use $crate::__private::WithoutSerde as _;
                $crate::__private::MaybeSerde(value).check(check)
            }

            fn feed_digest(value: &Self, digest: &mut impl $crate::crdt::Digest) {
                #[allow(unused_imports)]
                use $crate::__private::WithoutSerde as _;
                $crate::__private::MaybeSerde(value).feed(digest)
            }
        }
    };
    ($($type:ty = $name:expr),+ $(,)?) => {
        $($crate::value!($type = $name, max_bytes = usize::MAX);)+
    };
}

/// A plain value that a register, set, map or list can hold. [`value!`](crate::value) implements it, and
/// [the manual](crate::manual::_8_values) says which of serde's attributes a value may use.
///
/// Its `Clone`, `PartialEq` and, where used, `Ord` and serde impls must be deterministic and the same at every
/// replica. So `usize`, whose range differs between machines, has no impl.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{LwwRegister, RegisterOp};
///
/// #[derive(Clone, Debug, PartialEq)]
/// enum Mode {
///     Manual,
///     Automatic,
/// }
/// causeproof::value!(Mode = "mode v1");
///
/// let mut panel = Replica::<LwwRegister<Mode>>::new(DocumentId::named("panel"), Identity::random());
/// let _message = panel.update(RegisterOp::Write(Mode::Automatic))?;
/// assert_eq!(panel.read(), Some(&Mode::Automatic));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// Use `u32` or `u64` in place of `usize`:
///
/// ```compile_fail,E0277
/// # use causeproof::{replica::Replica, types::LwwRegister};
/// let _: Option<Replica<LwwRegister<usize>>> = None;
/// // error[E0277]: `usize` is not a value yet
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a value yet: use `value!` to declare it, or choose a built-in value",
    label = "a container holds only types with a tag",
    note = "for a type of your own, add `value!(YourType = \"a name\");`",
    note = "for a type of another crate, declare a wrapper with `value!(struct Wrapper(TheirType) = \"a name\");`",
    note = "for `usize` or `isize`, whose range differs between machines, use `u64` or `i64`; for `&str`, use `String`",
    note = "a data type, such as `Counter`, is no value: put it in a `RemoveWinsMap`, an `ItemList` or `compose!`"
)]
pub trait Value: Clone + PartialEq + Debug + 'static {
    /// Tells this type's encoding from any other's.
    const TAG: Tag;

    /// The most bytes that a value takes in a frame. By default `usize::MAX`, which stands for no bound.
    const MAX_BYTES: usize = usize::MAX;

    /// The type's [versions](crate::upgrade). A type that holds others must pass theirs on.
    const VERSIONS: Versions = Versions::FIRST;

    /// Whether it is built in. Only the library can set this.
    #[doc(hidden)]
    const ORIGIN: Origin<Self> = Origin::READ_BACK;

    /// Passes a value to `check` before a bare replica's message is encoded with it. By default it does nothing.
    ///
    /// [`value!`](crate::value) implements it. In an impl by hand, for a generic type, write `check.check(value)`.
    ///
    /// # Errors
    ///
    /// The [`ValueError`] that `check` gives for a value that would not be decoded as it is.
    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        let _ = (value, check);
        Ok(())
    }

    /// Gives a value to the digest of a [vote](crate::schedule::Agreed). By default it gives the `Debug` text.
    ///
    /// [`value!`](crate::value) implements it. In an impl by hand, for a generic type, write `digest.feed(value)`.
    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed_debug(value);
    }
}
