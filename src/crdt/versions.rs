//! What each version of a data type has added to the one before.

use core::fmt;

use crate::clock::Tag;

/// The greatest version that a data type can have. The first is 1.
pub const MAX_VERSION: u8 = 100;

/// The [versions](crate::upgrade) of a data type or a value: a fingerprint of what each has added.
///
/// A type of your own that holds others passes theirs on: `const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);`
///
/// ```
/// use causeproof::crdt::Crdt;
/// use causeproof::types::{Counter, LwwRegister};
/// use causeproof::upgrade::Upgraded;
///
/// assert_eq!(Counter::VERSIONS.latest(), 1);
/// assert_eq!(LwwRegister::<Upgraded<u8, u16, 2>>::VERSIONS.latest(), 2);
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Versions {
    latest: u8,
    /// The version that added this very type to its struct, or 1.
    added_in: u8,
    /// For each version, a hash of what it changed, or 0 if nothing. A later program has the same hashes for the earlier
    /// versions.
    marks: [u32; MAX_VERSION as usize + 1],
    /// The first mistake in the numbering. It is carried up, so that the compiler reports it at the user's declaration.
    mistake: Option<&'static str>,
}

/// A field of `compose!` or `product!`: its name, tag and versions.
type Field = (&'static str, Tag, Versions);

impl Versions {
    /// The versions of a type that has never changed.
    pub const FIRST: Self = Self { latest: 1, added_in: 1, marks: [0; MAX_VERSION as usize + 1], mistake: None };

    /// The versions of a type that holds both.
    #[must_use]
    pub const fn with(self, other: Self) -> Self {
        self.with_named("", other)
    }

    /// The greatest version in which anything changed, or 1.
    pub const fn latest(&self) -> u8 {
        self.latest
    }

    /// The versions of a type that is first used in `version`, with all that it has become by then.
    pub(crate) const fn starting_in(mut self, version: u8, mut tag: Tag) -> Self {
        if version < 2 {
            return self.with_mistake("the first version is 1, so a change needs a version of 2 or more");
        } else if version > MAX_VERSION {
            return self.with_mistake("a version can be at most `MAX_VERSION`, which is 100");
        }
        let mut at = 0;
        while at <= version as usize {
            tag = tag.with_number(self.marks[at] as u64);
            self.marks[at] = 0;
            at += 1;
        }
        self.marks[version as usize] = change_hash(tag);
        Self { latest: if self.latest > version { self.latest } else { version }, added_in: version, ..self }
    }

    /// The versions of a type that gives way to another in `version`.
    pub(crate) const fn replaced_in(self, version: u8, tag: Tag, new: Self) -> Self {
        if version <= self.latest {
            return self
                .with_mistake("an `Upgraded` or a `Migrated` needs a later version than the type that it replaces");
        }
        Self { added_in: self.added_in, ..self.with(new.starting_in(version, tag)) }
    }

    /// Whether there is more than one version. As a constant, it fails to compile if they are numbered wrongly.
    pub(crate) const fn are_many(&self) -> bool {
        if let Some(mistake) = self.mistake {
            panic!("{}", mistake);
        }
        self.latest > 1
    }

    /// The change hashes from version 2 on.
    #[inline]
    pub(crate) fn marks(&self) -> &[u32] {
        self.marks.get(2..=usize::from(self.latest)).unwrap_or_default()
    }

    const fn with_mistake(self, mistake: &'static str) -> Self {
        if self.mistake.is_some() { self } else { Self { mistake: Some(mistake), ..self } }
    }

    const fn with_named(mut self, name: &str, other: Self) -> Self {
        if let Some(mistake) = other.mistake {
            return self.with_mistake(mistake);
        }
        let mut at = 2;
        while at <= other.latest as usize {
            if other.marks[at] != 0 {
                let both = Tag::named(name).with_number(self.marks[at] as u64).with_number(other.marks[at] as u64);
                self.marks[at] = change_hash(both);
            }
            at += 1;
        }
        Self { latest: if self.latest > other.latest { self.latest } else { other.latest }, added_in: 1, ..self }
    }
}

/// The low half of a tag. It is made odd, since 0 means that nothing changed.
const fn change_hash(tag: Tag) -> u32 {
    tag.get() as u32 | 1
}

/// The tag of a struct, which leaves out the fields that it has gained, and its versions.
pub const fn of_struct(kind: &str, mut fields: &[Field]) -> (Tag, Versions) {
    let mut tag = Tag::named(kind);
    let mut versions = Versions::FIRST;
    let mut previous = 1;
    while let [(name, own_tag, own), rest @ ..] = fields {
        if own.added_in < previous && own.mistake.is_none() {
            versions = versions.with_mistake("an `Added` field must stand after every field of an earlier version");
        }
        if own.added_in == 1 {
            tag = tag.with_name(name).with(*own_tag);
        }
        versions = versions.with_named(name, *own);
        previous = own.added_in;
        fields = rest;
    }
    (tag, versions)
}

/// What is wrong with the numbering of some versions, if anything.
pub const fn mistake_in(versions: &Versions) -> Option<&'static str> {
    versions.mistake
}

impl fmt::Debug for Versions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Versions").field("latest", &self.latest).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: Tag = Tag::named("old");
    const NEW: Tag = Tag::named("new");

    fn added(version: u8) -> Versions {
        Versions::FIRST.starting_in(version, NEW)
    }

    fn of_fields(a: Versions, b: Versions) -> (Tag, Versions) {
        of_struct("struct", &[("a", OLD, a), ("b", NEW, b)])
    }

    #[test]
    fn a_change_is_in_a_version_from_2_to_the_greatest() {
        let mistakes = [1, 2, MAX_VERSION, MAX_VERSION + 1].map(|version| mistake_in(&added(version)));
        assert!(
            matches!(mistakes, [Some(low), None, None, Some(high)] if low.contains("2 or") && high.contains("100"))
        );
        assert_eq!([Versions::FIRST, added(2), added(9)].map(|one| one.are_many()), [false, true, true]);
    }

    #[test]
    fn a_replacement_is_later_than_what_it_replaces_and_keeps_its_place_among_the_fields() {
        let [early, same, later] = [2, 3, 4].map(|version| added(3).replaced_in(version, OLD, Versions::FIRST));
        assert!(early.mistake.is_some() && same.mistake.is_some());
        assert_eq!((later.mistake, later.latest(), later.added_in), (None, 4, 3));
        assert_eq!(later.marks()[..2], *added(3).marks());
    }

    #[test]
    fn a_struct_keeps_its_tag_and_its_earlier_marks_as_it_gains_fields() {
        let (first, second) =
            (of_struct("struct", &[("a", OLD, Versions::FIRST)]), of_fields(Versions::FIRST, added(2)));
        assert_eq!([first.0, second.0], [Tag::named("struct").with_name("a").with(OLD); 2]);
        let (earlier, later) = (of_struct("struct", &[("a", OLD, added(2))]).1, of_fields(added(2), added(4)).1);
        assert_eq!((later.latest(), later.added_in, later.marks()[0], later.marks()[1]), (4, 1, earlier.marks()[0], 0));
        assert_eq!([added(2).with(added(4)), added(4).with(added(2))].map(|both| both.latest()), [4, 4]);
    }

    #[test]
    fn a_type_is_not_an_added_field_because_it_holds_one() {
        assert_eq!(added(3).with(Versions::FIRST).added_in, 1);
    }

    #[test]
    fn fields_stand_in_the_order_of_their_versions_and_the_first_mistake_is_reported() {
        let mistake = |a, b| mistake_in(&of_fields(added(a), added(b)).1);
        assert_eq!([mistake(2, 2), mistake(2, 3)], [None; 2]);
        assert!(mistake(3, 2).is_some_and(|text| text.contains("must stand after")));
        assert_eq!([mistake(3, 1), mistake(1, MAX_VERSION + 1)], [mistake_in(&added(1)); 2]);
    }

    #[test]
    fn a_type_that_starts_late_has_one_mark_for_all_its_earlier_changes() {
        let held = added(2).with(added(3)).with(added(5));
        let (late, plain) = (held.starting_in(3, OLD), Versions::FIRST.starting_in(3, OLD));
        assert_eq!((late.latest(), late.marks[2], late.marks[5]), (5, 0, held.marks[5]));
        assert_ne!(late.marks[3], plain.marks[3]);
    }

    /// A frame of a later version carries a hash of these, so they are part of the format.
    #[test]
    fn marks_are_frozen_and_never_zero() {
        let all = (2..10).fold(Versions::FIRST, |all, version| all.with(added(version)));
        let frozen = [820977865, 1100287249, 1283333409, 1664305001, 3089575099, 3963144859, 2454507757, 4174825021];
        assert_eq!(all.marks(), frozen);
        assert!((2..40).all(|version| added(version).marks[usize::from(version)] % 2 == 1));
    }
}
