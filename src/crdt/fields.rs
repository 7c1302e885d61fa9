//! How `compose!` and `product!` name the fields of a struct, so that a wrong field gives one compile error.

use core::fmt::{self, Debug};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Crdt, Lattice};

/// The type of the field of a declared struct that has the key `KEY`.
///
/// An expansion names a field's type only through this trait, and computes the key from [`Checked::ZERO`]. If a field
/// lacks a trait, that constant fails to compile, and the compiler reports nothing about later uses of the field.
///
/// Both traits are implemented for a reference to the struct. An impl for the struct itself would make the compiler ask
/// whether the struct is `Sized`, which needs the types of its fields: a cycle.
pub trait Field<const KEY: u64> {
    /// The type as it was declared.
    type Type;
}

/// A declared struct whose fields have the traits that its expansion needs.
pub trait Checked {
    /// Zero. Evaluating it checks the fields.
    const ZERO: u64;
}

/// A value whose `Debug` calls the given function, which is a data type's `fmt_read`.
pub struct Shown<'a, T>(pub &'a T, pub fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result);

impl<T> Debug for Shown<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.1)(self.0, f)
    }
}

/// The name of a field, without the prefix of a raw identifier.
pub const fn unraw(field: &str) -> &str {
    if let [b'r', b'#', ..] = field.as_bytes() { field.split_at(2).1 } else { field }
}

/// Compiles if a field of `compose!` is a data type.
pub const fn crdt<T: Crdt>() -> u64 {
    0
}

/// Compiles if a field of `product!` is a lattice.
pub const fn lattice<T: Lattice>() -> u64 {
    0
}

/// Holds for what the derived impls of a declared struct can hold.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field yet: derive `Serialize` and `Deserialize` for the types that it holds",
    label = "a field needs `Debug` and serde's traits"
)]
pub trait Derivable {}

#[diagnostic::do_not_recommend]
impl<T: Debug + Serialize + DeserializeOwned> Derivable for T {}

/// Compiles if the derived impls of a declared struct can hold this type.
pub const fn derivable<T: Derivable>() -> u64 {
    0
}

/// The type of a field of a declared struct.
#[doc(hidden)]
#[macro_export]
macro_rules! __field {
    (@key $field:ident) => {
        $crate::clock::Tag::named(::core::stringify!($field)).get()
    };
    ($name:ident.$field:ident) => {
        <&'static $name as $crate::__private::Field<
            { $crate::__field!(@key $field) | <&'static $name as $crate::__private::Checked>::ZERO },
        >>::Type
    };
}

/// The tag and the versions of a declared struct.
#[doc(hidden)]
#[macro_export]
macro_rules! __tag_and_versions {
    ($kind:literal, $trait:ident, $name:ident $($field:ident)+) => {
        $crate::__private::of_struct($kind, &[$((
            ::core::stringify!($field),
            <$crate::__field!($name.$field) as $crate::crdt::$trait>::TAG,
            <$crate::__field!($name.$field) as $crate::crdt::$trait>::VERSIONS,
        )),+])
    };
}

/// The method `fmt_read` of a declared struct, which names each field.
#[doc(hidden)]
#[macro_export]
macro_rules! __fmt_read {
    ($trait:ident, $name:ident $($field:ident)+) => {
        fn fmt_read(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
            f.debug_struct(::core::stringify!($name))
                $(.field(
                    const { $crate::__private::unraw(::core::stringify!($field)) },
                    &$crate::__private::Shown(&self.$field, $crate::crdt::$trait::fmt_read),
                ))+
                .finish()
        }
    };
}

/// The method `redo` of a composed struct, which passes an operation on to its field.
#[cfg(feature = "alloc")]
#[doc(hidden)]
#[macro_export]
macro_rules! __redo {
    ($op:ident $effect:ident $($field:ident $variant:ident)+) => {
        fn redo(&self, op: $op, redo: $crate::crdt::Redo<'_, Self>) -> $crate::crdt::Remade<$op> {
            match (op, redo.effect()) {
                $(($op::$variant(op), $effect::$variant(effect)) => {
                    let name = ::core::stringify!($field);
                    let part = redo.part(name, effect, |old| ::core::option::Option::Some(&old.$field));
                    let ops = ::core::iter::IntoIterator::into_iter($crate::crdt::Crdt::redo(&self.$field, op, part)?);
                    ::core::result::Result::Ok(::core::iter::Iterator::collect(::core::iter::Iterator::map(ops, $op::$variant)))
                })+
                #[allow(unreachable_patterns)]
                _ => ::core::result::Result::Err($crate::crdt::UpdateError::Poisoned),
            }
        }
    };
}

/// Without an allocator there is no method `redo`.
#[cfg(not(feature = "alloc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __redo {
    ($($unused:tt)*) => {};
}

/// Nested pairs of types or values, the items of an iterator that are of one variant, or the error for a field that
/// names no variant.
#[doc(hidden)]
#[macro_export]
macro_rules! __fields {
    (@type) => { () };
    (@type $head:ty $(, $tail:ty)*) => { ($head, $crate::__fields!(@type $($tail),*)) };
    (@value) => { () };
    (@value $head:expr $(, $tail:expr)*) => { ($head, $crate::__fields!(@value $($tail),*)) };
    (@only $items:ident, $enum:ident::$variant:ident) => {
        ::core::iter::Iterator::filter_map(::core::clone::Clone::clone(&$items), |(context, item)| match item {
            $enum::$variant(inner) => ::core::option::Option::Some((context, inner)),
            #[allow(unreachable_patterns)]
            _ => ::core::option::Option::None,
        })
    };
    (@needs_variant $op:ident, $field:ident: $type:ty as $variant:ident) => {};
    (@needs_variant $op:ident, $field:ident: $type:ty) => {
        ::core::compile_error!(::core::concat!(
            "the field `", ::core::stringify!($field), "` needs a name for its variant of `", ::core::stringify!($op),
            "`: write `", ::core::stringify!($field), ": ", ::core::stringify!($type), " as SomeName`",
        ));
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_raw_field_is_named_without_its_prefix() {
        assert_eq!(["r#type", "rest"].map(unraw), ["type", "rest"]);
    }
}
