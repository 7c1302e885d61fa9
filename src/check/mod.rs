//! A model checker that runs the real code: learn in one `cargo test` whether a CRDT converges, and see the shortest
//! execution if it does not. Feature `std`.
//!
//! It tries every order of updates, sends and deliveries within small bounds. What passes is *model-checked within
//! bounds*, which is no proof for larger ones.
//!
//! ```
//! use causeproof::check::{OpBased, Property};
//! use causeproof::clock::Tag;
//! use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
//!
//! /// A stock level that is never below zero. Is it a CRDT?
//! #[derive(Clone, PartialEq, Eq, Hash)]
//! struct Stock(u32);
//!
//! impl Crdt for Stock {
//!     type Op = i32;
//!     type Effect = i32;
//!     type View<'a> = u32;
//!     const TAG: Tag = Tag::named("stock");
//!
//!     fn initial() -> Self {
//!         Stock(0)
//!     }
//!     fn prepare(&self, change: i32, _: Context<'_>) -> Result<i32, UpdateError> {
//!         Ok(change)
//!     }
//!     fn effect(&mut self, change: &i32, _: Delivery<'_>) {
//!         self.0 = self.0.saturating_add_signed(*change);
//!     }
//!     fn eval(&self) -> u32 {
//!         self.0
//!     }
//! }
//!
//! let error = OpBased::<Stock>::checker([1, -1]).run().unwrap_err();
//! let found = error.counterexample().unwrap();
//! assert_eq!(found.property(), Property::ConcurrentMessagesCommute);
//! assert_eq!(found.to_string(), "\
//! Property 4 (concurrent messages commute) fails on the reliable causal network after 2 steps:
//!   1. r0 does 1 and reads 1
//!   2. r0 sends m1: 1 (r0#1)
//! At r1: its own next -1 and r0#1 are concurrent. \
//! In that order they read 1, and in the other 0.");
//! ```
//!
//! # Where to start
//!
//! | To check | Start at |
//! |---|---|
//! | A [`Crdt`](crate::crdt::Crdt) | [`OpBased::checker`] |
//! | A [`Lattice`](crate::crdt::Lattice) | [`StateBased::checker`] |
//! | A [`Rule`](crate::types::Rule) of your application | [`RuleChecker`] |
//! | Any other [`Protocol`] | [`Checker::new`] |
//!
//! All but the rule give a [`Checker`]. Set its bounds and network, add invariants, and [`run`](Checker::run) it.
//!
//! # The model
//!
//! It has the four layers of Ji, Wei, Huang and Lü, "Specifying and Verifying CRDT Protocols Using TLA+" (2020), and
//! gives the state counts of their add-wins set exactly.
//!
//! | Layer | Here |
//! |---|---|
//! | Network | [`Network`] says what may happen to a message, and [`Fairness`] what must |
//! | Interface | The Do, Send and Deliver of [`Protocol`], with an [`ActionId`] for each update and send |
//! | Protocol | Your code |
//! | Specification | The checker tracks which updates each replica has seen, and decides each [`Property`] |
//!
//! States are told apart by `Eq`, never by hash alone. A search that reaches a [`Limit`] fails.
//!
//! # No way round the token
//!
//! A [bare](Checker::bare) check applies messages without a token, but only to replicas that it makes and keeps to
//! itself. It takes no [`Replica`](crate::replica::Replica) or [`Message`](crate::replica::Message), and gives none out.

// The documentation lists methods in the order of their modules.
mod checker;

mod adapters;
mod counterexample;
mod engine;
mod network;
mod outcome;
mod property;
mod protocol;
mod rules;
mod start;

pub use adapters::{OpBased, StateBased};
pub use checker::Checker;
pub use counterexample::{Counterexample, Step};
pub use network::{Fairness, Network};
pub use outcome::{Error, Limit, Report, Stats};
pub use property::Property;
pub use protocol::{ActionId, Kind, Observed, Protocol};
pub use rules::{Conflict, RuleChecker, RuleReport};
pub use start::Start;
