//! Histories, `∉` and the evidence about them, as types.
//!
//! A **state history** is a `frunk` list with one `typenum` count for each member: how many of that member's messages
//! a replica has applied in this round. Under causal delivery the counts determine the set of messages, so replicas
//! that hold the same messages have the same type. A [`MessageHistory`] is an author and the state history that the
//! author had.
//!
//! | Statement | Trait | Evidence |
//! |---|---|---|
//! | `m ∉ H` | [`NotIn`] | |
//! | `P ⊆ H` | [`Within`] | |
//! | `m ∉ H` and `past(m) ⊆ H` | [`Admits`] | [`ConcurrencyProof`], from [`prove`] |
//! | `a ∉ past(b)` and `b ∉ past(a)` | [`ConcurrentWith`] | [`Concurrent`] |
//!
//! ```
//! use causeproof::history::{Admits, ConcurrentWith, NotIn};
//! use causeproof::prelude::*;
//! use static_assertions::{assert_impl_all, assert_not_impl_any};
//!
//! group!(Flight { Left, Centre, Right });
//!
//! type Up = message!(Left saw {});
//! type Down = message!(Right saw {});
//! type Reply = message!(Centre saw { Left: 1 });
//!
//! assert_impl_all!(Up: NotIn<history!(Flight { Right: 1 })>, ConcurrentWith<Down>);
//! assert_not_impl_any!(Up: NotIn<history!(Flight { Left: 1 })>, ConcurrentWith<Reply>);
//! assert_impl_all!(history!(Flight { Left: 1 }): Admits<Right, Reply>);
//! assert_not_impl_any!(history!(Flight {}): Admits<Right, Reply>);
//! ```
//!
//! The module [`thesis`](crate::thesis) has the inductive form that these types come from.
//!
//! The course in the repository, `cargo run --example course`, has exercises on the token and the witness. The
//! playground, which `examples/playground/build` builds, draws a history and shows the typed program for it.

pub(crate) mod counts;
mod evidence;
pub(crate) mod inductive;
mod message;
pub(crate) mod predicates;
mod verdicts;

pub use counts::{After, CountOf, Empty, History, Holds};
pub use evidence::{ConcurrencyProof, Concurrent, prove};
pub use message::{Authored, MessageHistory};
pub use predicates::{Admits, ConcurrentWith, NotIn, PeerOf, SameMessages, Within};

pub(crate) use evidence::Brand;
pub(crate) use verdicts::Untouched;
