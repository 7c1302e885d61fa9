//! Gives serde's traits to the types that `compose!`, `product!` and `value!` declare.

/// Derives the traits in brackets for an item, whatever name this crate has where it is used.
#[doc(hidden)]
#[macro_export]
macro_rules! __with_serde {
    ([$($trait:ident)+] $($item:tt)*) => {
        // Serde takes its path as a string, where `$crate` means nothing. A glob, unlike a name, can be imported twice.
        #[allow(unused_imports)]
        use $crate::__private::names::*;

        // The derive comes first, since it introduces any serde attribute of the item.
        #[derive($($crate::serde::$trait),+)]
        #[serde(crate = "__causeproof_serde")]
        $($item)*
    };
}

/// Declares a struct with serde's traits. It takes the struct's kind, attributes, name and fields, and then the struct.
///
/// Serde's derive cannot read in place, so the first rule writes `Deserialize` for a `compose!` struct. That is right
/// only if no attribute changes the encoding, so the rule matches only attributes that are known not to.
#[doc(hidden)]
#[macro_export]
macro_rules! __stored_struct {
    (
        Crdt
        [$(#[
            $(doc)? $(derive)? $(allow)? $(expect)? $(must_use)? $(non_exhaustive)? $(repr)?
            $(($($arguments:tt)*))? $(= $text:expr)?
        ])*]
        $name:ident { $($field:ident)+ }
        $($item:tt)*
    ) => {
        $crate::__with_serde! { [Serialize] $($item)* }

        const _: () = {
            type __Declared = $name;

            impl<'de> $crate::serde::Deserialize<'de> for $name {
                fn deserialize<__D: $crate::serde::Deserializer<'de>>(
                    deserializer: __D,
                ) -> ::core::result::Result<Self, __D::Error> {
                    // This has the name of the declared struct, which some formats write.
                    #[derive($crate::serde::Deserialize)]
                    #[serde(crate = "__causeproof_serde", remote = "__Declared", expecting = "a struct of data types")]
                    #[allow(non_camel_case_types, non_snake_case)]
                    struct $name { $($field: $crate::__field!(__Declared.$field)),+ }

                    $name::deserialize(deserializer)
                }

                fn deserialize_in_place<__D: $crate::serde::Deserializer<'de>>(
                    deserializer: __D,
                    place: &mut Self,
                ) -> ::core::result::Result<(), __D::Error> {
                    let fields = const { &[$($crate::__private::unraw(::core::stringify!($field))),+] };
                    let name = const { $crate::__private::unraw(::core::stringify!($name)) };
                    deserializer.deserialize_struct(name, fields, $crate::__private::FieldsVisitor(place))
                }
            }

            impl<'de> $crate::__private::ReadFields<'de> for $name {
                fn read_fields<__A: $crate::serde::de::SeqAccess<'de>>(
                    place: &mut Self,
                    mut fields: __A,
                ) -> ::core::result::Result<(), __A::Error> {
                    $($crate::__private::read_next(&mut fields, &mut place.$field)?;)+
                    ::core::result::Result::Ok(())
                }
            }
        };
    };
    ($trait:ident $attributes:tt $name:ident $fields:tt $($item:tt)*) => {
        $crate::__with_serde! { [Serialize Deserialize] $($item)* }
    };
}
