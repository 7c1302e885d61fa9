//! CRDTs in which applying a message requires a concurrency proof token.
//!
//! Replicas of a CRDT converge only if each applies every message once, and after the messages that it depends on.
//! Here no public call applies a message without a token that says so. The token comes from the compiler, or from a
//! check at run time, so a mistake is a compile error or a typed refusal, and not a replica that silently differs.
//!
//! ```
//! use causeproof::prelude::*;
//! use causeproof::types::{Counter, CounterOp};
//!
//! group!(Pair { Ada, Ben });
//!
//! Pair::replicas::<Counter>().round(|(ada, ben)| {
//!     let (ada, up) = ada.update(CounterOp::Add(5))?;
//!     let (ben, down) = ben.update(CounterOp::Add(-2))?;
//!
//!     let ada = ada.apply(&down, prove());
//!     let ben = ben.apply(&up, prove());
//!     // That line again does not compile: `Ben` has already applied this message from `Ada`
//!
//!     converged(&ada, &ben);
//!     assert_eq!(ada.read(), 3);
//!     Ok(())
//! })?;
//! # Ok::<(), causeproof::Error>(())
//! ```
//!
//! **Start with the [manual].** To learn by doing, run `cargo run --example course` in the repository.
//! `examples/playground/build` builds a page on which you deliver each message yourself.
//!
//! # Where things are
//!
//! | Module | Holds |
//! |---|---|
//! | [`types`] | Counters, registers, sets, maps, lists and text; state-based types in [`types::lattice`] |
//! | [`replica`] | The replica, its typed rounds, and `admit` |
//! | [`schedule`](mod@schedule) | One schedule for members in separate processes, and the driver that runs it |
//! | [`history`](mod@history), [`thesis`] | Histories, `∉`, the token and the witness, as types |
//! | [`wire`] | Messages and snapshots as bytes |
//! | [`upgrade`] | Changing a data type that has files and peers |
//! | [`node`] | Inbox, sync, compaction and membership; storage and NATS |
//! | [`crdt`] | The traits that a data type of your own implements |
//! | [`check`] | A model checker for such a type |
//! | [`clock`] | Ids, clocks and groups |
//!
//! # Features
//!
//! The crate is `no_std` and has no `unsafe`. Features only add, and an item that needs one says so.
//!
//! | Feature | Adds |
//! |---|---|
//! | none | Declared groups, both tiers, the fixed types, the wire format and [`node::Inbox`], with no allocator |
//! | `alloc` | [Growable](types::Growable) types, [`Text`](types::Text), [open groups](clock::Open) and [`Node`](node::Node). These are then the defaults of type parameters |
//! | `std` (default) | [`check`] and [`Identity::random`](replica::Identity::random) |
//! | `json` | `types::Json`, for [values](manual::_8_values) that need a self-describing format |
//! | `defmt` | `defmt::Format` for the errors, with no allocator |
//! | `can`, `serial` | Ports of [`schedule::link`] for `embedded-can` and `embedded-io`, with no allocator |
//! | `flash` | `schedule::flash`: a driver's checkpoints and a count of boots in NOR flash, with no allocator |
//! | `getrandom` | Random identities from that crate, which `wasm32-unknown-unknown` needs |
//! | `store` | `node::store`: a node [kept in one redb file](manual::_7_storage_and_nats) |
//! | `nats` | `node::nats`: [replication through NATS JetStream](manual::_7_storage_and_nats) |
//!
//! # What is guaranteed
//!
//! | Statement | Standing |
//! |---|---|
//! | In a typed round, each message is applied at most once, and after its past | Checked by the compiler |
//! | The same through `admit`, and that bytes are whole, valid and of this document | Checked at run time |
//! | Holding the token implies convergence, for any number of replicas and messages | Proved in Agda, of a model that tests tie to this code |
//! | `admit` gives the token exactly when that model does | Proved of the compiled code, within bounds |
//! | The shipped code converges | Model-checked within bounds |
//! | Members are honest, no replica id is used twice, and your own data type's messages commute | Assumed |
//!
//! [Guarantees and limits](manual::safety) has the whole list, with the evidence and the limits.
//!
//! # What stays the same
//!
//! A compatible release keeps all that these pages show, and reads every frame that an earlier one wrote. Hidden items,
//! the items of a sealed trait's private supertrait, and the wording of messages may change. The four crates
//! re-exported below appear in the API, as `async_nats`, `defmt`, `serde_json` and the `embedded-*` traits do with their
//! features. So an incompatible upgrade of one is an incompatible release of this crate.
//!
//! The minimum Rust version is 1.88, and 1.90 with the feature `store` or `nats`.

#![no_std]
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc)]
#![cfg_attr(docsrs, feature(doc_cfg))]
// The documentation links to what the default features add.
#![cfg_attr(not(feature = "std"), allow(rustdoc::broken_intra_doc_links))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
pub mod check;
pub mod clock;
pub mod crdt;
mod error;
pub mod history;
#[cfg(any(doc, doctest))]
pub mod manual;
mod membership;
pub mod node;
pub mod replica;
pub mod schedule;
pub mod thesis;
pub mod types;
pub mod upgrade;
pub mod wire;

pub use error::Error;
pub use {frunk, heapless, serde, typenum};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// What the macros expand to. It is no part of the API. Nothing here makes a token or changes a replica.
#[doc(hidden)]
pub mod __private {
    pub use crate::clock::buffers::{Bounded, DefaultBuffers};
    pub use crate::crdt::fields::{Checked, Derivable, Field, Shown, crdt, derivable, lattice, unraw};
    pub use crate::crdt::in_place::{FieldsVisitor, ReadFields, read_next};
    pub use crate::crdt::itself::{Composed, MaybePlain, WithoutPlain};
    pub use crate::crdt::origin::{Origin, declared_origin, mentions_serde};
    pub use crate::crdt::parts::check_parts;
    pub use crate::crdt::size::{of_fields, sum};
    pub use crate::crdt::value_check::{MaybeSerde, WithoutSerde};
    pub use crate::crdt::versions::{mistake_in, of_struct};
    pub use crate::history::counts::With;
    pub use crate::schedule::handlers::{Dispatch, Serves};
    pub use crate::schedule::lookup::{IsNth, Nth};
    pub use crate::schedule::ordered::{Objection, listed, with_order};
    pub use crate::schedule::plan::{Counts, Line, Plan, Union, is_member, keeps_enough, plan, tag, total};

    pub mod names {
        pub use serde as __causeproof_serde;
    }
}

/// What a program of typed rounds needs: `use causeproof::prelude::*`.
pub mod prelude {
    pub use crate::clock::{Declared, Member};
    pub use crate::crdt::{Crdt, Lattice};
    pub use crate::history::prove;
    pub use crate::replica::{Deploy, concurrent, converged};
    pub use crate::{compose, group, history, holding, message, product, schedule};
}
