//! The impls of the wrapper that `value!` declares for a type of another crate.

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
