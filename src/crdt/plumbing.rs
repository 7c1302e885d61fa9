//! What the expansions of `compose!`, `product!` and `value!` share.

use core::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Crdt, Lattice};

/// The type of the field of a declared struct that has the key `KEY`.
///
/// An expansion names a field's type only through this, and a key can be computed only if [`Checked`] compiles. So a
/// wrong field is reported there, and the compiler is silent about each later use of it. Both traits are implemented
/// for a reference to the struct, since asking whether the struct itself has a size would need its fields.
pub trait Field<const KEY: u64> {
    /// The type as it was declared.
    type Type;
}

/// A declared struct whose fields have the traits that its expansion needs.
pub trait Checked {
    /// Zero.
    const ZERO: u64;
}

/// Whether an attribute is serde's. The bytes of a struct that has one may not be those of its fields.
pub const fn is_serdes(attribute: &str) -> bool {
    matches!(attribute.as_bytes(), [b's', b'e', b'r', b'd', b'e', ..] | [b'c', b'f', b'g', b'_', ..])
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

/// Derives serde's traits for an item, whatever name this crate has where it is used. The attributes in brackets are
/// serde's.
#[doc(hidden)]
#[macro_export]
macro_rules! __with_serde {
    ($(#[$meta:meta])* [$($options:tt)*] $($item:tt)*) => {
        // Serde takes its path as a string, where `$crate` means nothing. A glob, unlike a name, can be imported twice.
        #[allow(unused_imports)]
        use $crate::__private::names::*;

        $(#[$meta])*
        #[derive($crate::serde::Serialize, $crate::serde::Deserialize)]
        #[serde(crate = "__causeproof_serde")]
        $($options)*
        $($item)*
    };
}

/// Declares the struct of `compose!` or `product!`, and its enum of operations. Each field must have `$trait`, and
/// `$kind` names the function that checks it.
#[doc(hidden)]
#[macro_export]
macro_rules! __struct {
    (
        $trait:ident $kind:ident $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty as $variant:ident,)+
        }
        $($op_enum:tt)+
    ) => {
        $crate::__with_serde! {
            $(#[$meta])*
            []
            $vis struct $name {$(
                $(#[doc = $doc])* #[cfg(doc)] $field_vis $field: $type,
                $(#[doc = $doc])* #[cfg(not(doc))] $field_vis $field: $crate::__field!($name.$field),
            )+}
        }

        $(
            impl $crate::__private::Field<{ $crate::__field!(@key $field) }> for &'static $name {
                type Type = $type;
            }
        )+

        // The unused lifetime turns an unmet bound from an error into an impl that does not apply.
        impl $crate::crdt::Plain for $name
        where
            $(for<'unused> $crate::__field!($name.$field): $crate::crdt::Plain,)+
        {
            fn serialize_plain<__S: $crate::serde::Serializer>(
                &self,
                serializer: __S,
            ) -> ::core::result::Result<__S::Ok, __S::Error> {
                use $crate::serde::ser::SerializeStruct as _;
                let len = [$(::core::stringify!($field)),+].len();
                let mut fields = serializer.serialize_struct(::core::stringify!($name), len)?;
                $(fields.serialize_field(
                    const { $crate::__private::unraw(::core::stringify!($field)) },
                    &$crate::crdt::Plain::plain(&self.$field),
                )?;)+
                fields.end()
            }
        }

        impl $crate::__private::Checked for &'static $name {
            const ZERO: u64 = {
                const KINDS: u64 = 0 $(| $crate::__private::$kind::<$type>())+;
                KINDS $(| $crate::__private::derivable::<
                    <&'static $name as $crate::__private::Field<{ $crate::__field!(@key $field) | KINDS }>>::Type,
                >())+
            };
        }

        $crate::__enum! { $trait::Op "An operation on" $name { $($field $variant)+ } $($op_enum)+ }

        // A mistake in an upgrade is reported here, and not only where a frame is written.
        const _: () = match $crate::__private::mistake_in(&<$name as $crate::crdt::$trait>::VERSIONS) {
            ::core::option::Option::Some(mistake) => ::core::panic!("{}", mistake),
            ::core::option::Option::None => {}
        };
    };
}

/// Declares an enum with a variant for each field of a declared struct, which holds that field's `$trait::$part`.
#[doc(hidden)]
#[macro_export]
macro_rules! __enum {
    (
        $trait:ident::$part:ident $words:literal $name:ident { $($field:ident $variant:ident)+ }
        $(#[$meta:meta])* $vis:vis enum $enum:ident;
    ) => {
        $crate::__with_serde! {
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq)]
            []
            $vis enum $enum {$(
                #[doc = ::core::concat!($words, " `", ::core::stringify!($field), "`.")]
                $variant(<$crate::__field!($name.$field) as $crate::crdt::$trait>::$part),
            )+}
        }
    };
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
macro_rules! __shape {
    ($kind:literal, $trait:ident, $name:ident $($field:ident)+) => {
        $crate::__private::of_struct($kind, &[$((
            ::core::stringify!($field),
            <$crate::__field!($name.$field) as $crate::crdt::$trait>::TAG,
            <$crate::__field!($name.$field) as $crate::crdt::$trait>::VERSIONS,
        )),+])
    };
}

/// Nested pairs of types or values, or the items of an iterator that are of one variant.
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
}

/// Gives a wrapper the conversions and traits of its inner type.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward {
    ($wrapper:ident, $inner:ty) => {
        impl ::core::convert::From<$inner> for $wrapper {
            fn from(inner: $inner) -> Self {
                Self(inner)
            }
        }

        impl ::core::ops::Deref for $wrapper {
            type Target = $inner;

            fn deref(&self) -> &$inner {
                &self.0
            }
        }

        // The unused lifetime turns an unmet bound from an error into an impl that does not apply.
        impl ::core::marker::Copy for $wrapper where for<'unused> $inner: ::core::marker::Copy {}
        impl ::core::cmp::Eq for $wrapper where for<'unused> $inner: ::core::cmp::Eq {}

        #[allow(clippy::non_canonical_partial_ord_impl)]
        impl ::core::cmp::PartialOrd for $wrapper
        where
            for<'unused> $inner: ::core::cmp::PartialOrd,
        {
            fn partial_cmp(&self, other: &Self) -> ::core::option::Option<::core::cmp::Ordering> {
                ::core::cmp::PartialOrd::partial_cmp(&self.0, &other.0)
            }
        }

        impl ::core::cmp::Ord for $wrapper
        where
            for<'unused> $inner: ::core::cmp::Ord,
        {
            fn cmp(&self, other: &Self) -> ::core::cmp::Ordering {
                ::core::cmp::Ord::cmp(&self.0, &other.0)
            }
        }

        impl ::core::hash::Hash for $wrapper
        where
            for<'unused> $inner: ::core::hash::Hash,
        {
            fn hash<H: ::core::hash::Hasher>(&self, hasher: &mut H) {
                ::core::hash::Hash::hash(&self.0, hasher);
            }
        }

        impl ::core::fmt::Display for $wrapper
        where
            for<'unused> $inner: ::core::fmt::Display,
        {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(&self.0, f)
            }
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attribute_that_is_or_may_hide_serdes_is_recognised() {
        let attributes = ["serde(default)", "cfg_attr(test, serde(default))", "derive(Debug)", "cfg(test)"];
        assert_eq!(attributes.map(is_serdes), [true, true, false, false]);
    }

    #[test]
    fn a_raw_field_is_named_without_its_prefix() {
        assert_eq!(["r#type", "rest"].map(unraw), ["type", "rest"]);
    }
}
