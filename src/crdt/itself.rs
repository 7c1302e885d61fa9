//! What a `compose!` struct needs so that it can hold itself.
//!
//! A struct is [`Plain`] if its fields are. If one of those holds the struct, the compiler would need the answer in order
//! to find it. So the inner struct is asked only for [`Composed`], which has no condition.

use serde::Serializer;
use serde::ser::Error;

use super::{Crdt, Plain};

/// A reference to a struct of `compose!`.
///
/// A type parameter makes the compiler ask how the size of its type is found. For the struct itself that needs the types
/// of its fields, which it is still checking.
#[diagnostic::on_unimplemented(message = "`Recursive` holds only a struct of `compose!`")]
pub trait Composed: 'static {
    /// The struct.
    type Struct: Crdt;

    /// Whether it is [`Plain`].
    const IS_PLAIN: bool;

    /// Writes the read.
    ///
    /// # Errors
    ///
    /// The error of `serializer`, or one of its own if the struct is not `Plain`.
    fn serialize_if_plain<S: Serializer>(state: &Self::Struct, serializer: S) -> Result<S::Ok, S::Error>;
}

/// Has the items of [`WithoutPlain`] as its own if `T` is `Plain`. The compiler prefers those to the trait's.
#[derive(Debug)]
pub struct MaybePlain<'a, T>(pub &'a T);

impl<T: Plain> MaybePlain<'_, T> {
    /// True.
    pub const IS_PLAIN: bool = true;

    /// Writes the read.
    ///
    /// # Errors
    ///
    /// The error of `serializer`.
    pub fn write<S: Serializer>(self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize_plain(serializer)
    }
}

/// What [`MaybePlain`] does for a type that is not `Plain`.
pub trait WithoutPlain: Sized {
    /// False.
    const IS_PLAIN: bool = false;

    /// Writes nothing.
    ///
    /// # Errors
    ///
    /// Always.
    fn write<S: Serializer>(self, _: S) -> Result<S::Ok, S::Error> {
        Err(S::Error::custom("a field lacks `Plain`"))
    }
}

impl<T> WithoutPlain for MaybePlain<'_, T> {}

/// Implements [`Composed`] for a declared struct.
#[doc(hidden)]
#[macro_export]
macro_rules! __composed {
    ($name:ident) => {
        const _: () = {
            #[allow(unused_imports)]
            use $crate::__private::WithoutPlain as _;

            impl $crate::__private::Composed for &'static $name {
                type Struct = $name;

                const IS_PLAIN: bool = $crate::__private::MaybePlain::<$name>::IS_PLAIN;

                fn serialize_if_plain<__S: $crate::serde::Serializer>(
                    state: &$name,
                    serializer: __S,
                ) -> ::core::result::Result<__S::Ok, __S::Error> {
                    $crate::__private::MaybePlain(state).write(serializer)
                }
            }
        };
    };
}
