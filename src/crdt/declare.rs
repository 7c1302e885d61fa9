//! Declares the struct and the enums of `compose!` and `product!`.

/// Declares the struct of `compose!` or `product!`, and its enum of operations. Each field must have `$trait`, and
/// `$kind` names the function that checks it.
#[doc(hidden)]
#[macro_export]
macro_rules! __struct {
    (
        $trait:ident $kind:ident $(#[$($meta:tt)*])* $vis:vis struct $name:ident {
            $($(#[doc = $doc:expr])* $field_vis:vis $field:ident: $type:ty as $variant:ident,)+
        }
        $($op_enum:tt)+
    ) => {
        $crate::__stored_struct! {
            $trait [$(#[$($meta)*])*] $name { $($field)+ }
            $(#[$($meta)*])*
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
            [Serialize Deserialize]
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq)]
            $vis enum $enum {$(
                #[doc = ::core::concat!($words, " `", ::core::stringify!($field), "`.")]
                $variant(<$crate::__field!($name.$field) as $crate::crdt::$trait>::$part),
            )+}
        }
    };
}
