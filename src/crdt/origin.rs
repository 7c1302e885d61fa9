//! Whether a type is built in, so that its bytes need not be read back.

use core::marker::PhantomData;

/// What the library knows about `T` because it wrote `T`'s code.
///
/// A type is *built in* if only the library's choice of serde impls is involved. Those lose nothing and give one
/// encoding. An impl outside the library cannot make that claim: it has no constructor, and the `Origin` of another type
/// does not have the type `Origin<Self>`.
#[derive(Debug)]
pub struct Origin<T> {
    is_built_in: bool,
    /// Whether only the library's containers lie between its state and its values, so that it is known how fast it nests.
    has_known_nesting: bool,
    is_watched: bool,
    /// Whether it gives its items ids that a program can hold, which a migration must not give again.
    has_ids: bool,
    subject: PhantomData<fn(T) -> T>,
}

impl<T> Origin<T> {
    /// For a type whose bytes must be read back.
    pub(crate) const UNKNOWN: Self =
        Self { is_built_in: false, has_known_nesting: false, is_watched: false, has_ids: false, subject: PhantomData };

    /// For a type whose bytes must be read back, but which is no deeper in a state than the library allows for. A value is
    /// one, since it has the same levels in a state as in an effect.
    pub(crate) const READ_BACK: Self = Self { has_known_nesting: true, ..Self::UNKNOWN };

    /// For a type of the library. Name each type that it holds with [`holding`](Self::holding).
    pub(crate) const BUILT_IN: Self = Self { is_built_in: true, ..Self::READ_BACK };

    /// The same, but built in only if a type that `T` holds is built in too.
    #[must_use]
    pub const fn holding<P>(self, part: Origin<P>) -> Self {
        Self {
            is_built_in: self.is_built_in && part.is_built_in,
            has_known_nesting: self.has_known_nesting && part.has_known_nesting,
            has_ids: self.has_ids || part.has_ids,
            ..self
        }
    }

    /// The same, for [`Watched`](crate::types::Watched) itself.
    pub(crate) const fn watched(self) -> Self {
        Self { is_watched: true, ..self }
    }

    /// The same, for a type that gives its items ids.
    pub(crate) const fn with_ids(self) -> Self {
        Self { has_ids: true, ..self }
    }

    pub(crate) const fn has_ids(&self) -> bool {
        self.has_ids
    }

    pub(crate) const fn is_built_in(&self) -> bool {
        self.is_built_in
    }

    #[cfg(feature = "alloc")]
    pub(crate) const fn has_known_nesting(&self) -> bool {
        self.has_known_nesting
    }

    pub(crate) const fn is_watched(&self) -> bool {
        self.is_watched
    }
}

/// The origin of a struct that `compose!` or `product!` declares, given all its attributes and those of its enums.
///
/// The macro writes the serde impls, so they are the library's unless an attribute changes them. Only the macros may
/// call this.
pub const fn declared_origin<T>(attributes: &[&str]) -> Origin<T> {
    if mentions_serde(attributes) { Origin::UNKNOWN } else { Origin::BUILT_IN }
}

/// Whether one of these attributes is serde's, or holds one of serde's as `cfg_attr` can.
pub const fn mentions_serde(mut attributes: &[&str]) -> bool {
    while let [attribute, rest @ ..] = attributes {
        let is_documentation = matches!(attribute.as_bytes(), [b'd', b'o', b'c', ..]);
        if !is_documentation && contains_serde(attribute.as_bytes()) {
            return true;
        }
        attributes = rest;
    }
    false
}

const fn contains_serde(mut text: &[u8]) -> bool {
    while let [_, rest @ ..] = text {
        if let [b's', b'e', b'r', b'd', b'e', ..] = text {
            return true;
        }
        text = rest;
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attribute_that_is_or_holds_serdes_is_recognised() {
        for attribute in ["serde(default)", "r#serde(default)", "cfg_attr(test, serde(default))"] {
            assert!(mentions_serde(&["derive(Eq)", attribute]), "{attribute}");
        }
        assert!(!mentions_serde(&["derive(Debug)", "cfg_attr(test, derive(Eq))", "doc = \"Works with serde.\""]));
    }
}
