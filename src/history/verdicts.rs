//! The compiler's words for each way in which a history can be wrong.
//!
//! A predicate is first computed as a type-level boolean. Each trait here holds for `True` alone, so `False` gives
//! its message, with the members' names in it and no count.

use typenum::{False, True};

macro_rules! verdicts {
    ($($(#[$words:meta])* $name:ident<$($parameter:ident),*>;)*) => {$(
        $(#[$words])*
        pub trait $name<$($parameter),*> {}

        #[diagnostic::do_not_recommend]
        impl<$($parameter),*> $name<$($parameter),*> for True {}
    )*};
}

verdicts! {
    #[diagnostic::on_unimplemented(
        message = "`{Replica}` has already applied this message from `{Author}`",
        label = "applying it again would count it twice",
        note = "apply each message once at each member"
    )]
    NotYetApplied<Replica, Author>;

    #[diagnostic::on_unimplemented(
        message = "`{Replica}` has not yet applied an earlier message from `{Author}`",
        label = "this message overtakes one that `{Author}` wrote before it",
        note = "apply the messages of `{Author}` in the order in which it wrote them"
    )]
    InAuthorsOrder<Replica, Author>;

    #[diagnostic::on_unimplemented(
        message = "`{Replica}` lacks a message from `{Missing}` that `{Author}` had seen when it wrote this one",
        label = "this message depends on one that has not been applied",
        note = "apply the message from `{Missing}` first"
    )]
    HasDependency<Replica, Author, Missing>;

    #[diagnostic::on_unimplemented(
        message = "this message from `{Author}` is in the history",
        label = "`∉` does not hold"
    )]
    Absent<Author>;

    #[diagnostic::on_unimplemented(
        message = "the first history holds a message that the second lacks",
        label = "`⊆` does not hold"
    )]
    Included<>;

    #[diagnostic::on_unimplemented(
        message = "this is one message from `{Author}`, given twice",
        label = "a message is not concurrent with itself"
    )]
    Distinct<Author>;

    #[diagnostic::on_unimplemented(
        message = "`{Later}` had already seen the message from `{Earlier}` when it wrote its own",
        label = "these messages are ordered, not concurrent",
        note = "apply them one at a time, the earlier first"
    )]
    Unseen<Earlier, Later>;

    #[diagnostic::on_unimplemented(
        message = "`{Behind}` lacks a message from `{Author}` that `{Ahead}` has applied",
        label = "these members hold different messages",
        note = "apply every message at both members first"
    )]
    CaughtUp<Behind, Ahead, Author>;

    #[diagnostic::on_unimplemented(
        message = "`{Author}` wrote both messages",
        label = "these messages must have different authors"
    )]
    TwoAuthors<Author>;

    #[diagnostic::on_unimplemented(
        message = "`{Author}` wrote both messages, one after the other",
        label = "these messages are ordered, not concurrent",
        note = "apply them one at a time, the earlier first"
    )]
    NotInSequence<Author>;

    #[diagnostic::on_unimplemented(
        message = "this history states the count of `{Member}` twice",
        label = "name each member once"
    )]
    StatedOnce<Member>;
}

/// Holds when "the author is the replica" is `False`.
#[diagnostic::on_unimplemented(
    message = "`{Replica}` wrote this message itself, and applied it then",
    label = "applying it again would count it twice",
    note = "`update` applies a message at its author; deliver it only to the others"
)]
pub trait FromAnother<Replica> {}

#[diagnostic::do_not_recommend]
impl<Replica> FromAnother<Replica> for False {}

/// Holds when a history is the `Empty` one.
#[diagnostic::on_unimplemented(
    message = "`{Replica}` has already applied a message in this round, so its history is not empty",
    label = "only an initial state has the empty history",
    note = "bind the handle at the start of the round"
)]
pub trait Untouched<Replica, Empty> {}

#[diagnostic::do_not_recommend]
impl<Replica, Empty> Untouched<Replica, Empty> for Empty {}

/// Holds when the group of `Stranger` is `Group`.
#[diagnostic::on_unimplemented(
    message = "`{Stranger}` is not a member of `{Group}`",
    label = "a history counts the members of one group"
)]
pub trait IsGroup<Group, Stranger> {}

#[diagnostic::do_not_recommend]
impl<G, Stranger> IsGroup<G, Stranger> for G {}

/// Holds when two groups are the same.
#[diagnostic::on_unimplemented(
    message = "`{Stranger}` is not in the same group as `{Known}`",
    label = "a message stays within its group"
)]
pub trait OneGroup<Other, Known, Stranger> {}

#[diagnostic::do_not_recommend]
impl<G, Known, Stranger> OneGroup<G, Known, Stranger> for G {}
