//! The op-based data types. The state-based ones are in [`lattice`].
//!
//! | Type | Concurrent updates | Under a [`Map`] |
//! |---|---|---|
//! | [`Counter`], [`GrowOnlyCounter`] | All count | [`NestedCounter`] |
//! | [`LwwRegister`] | The greatest (time, replica) wins | [`NestedRegister`] |
//! | [`MvRegister`] | All are kept | Itself |
//! | [`OrSet`] | An add beats a remove | Itself |
//! | [`LwwMap`] | For each key, the greatest (time, replica) wins | No |
//! | [`Map`] | An update beats the removal of its key | Itself |
//! | [`List`], [`Text`] | All insertions are kept, in one order | No |
//! | [`RemoveWinsMap`] | The removal of a key beats an update | No |
//! | [`ItemList`] | An item stands where its greatest move put it; a deletion beats all | No |
//! | [`Tree`] | Moves take turns, and one that would make a cycle is skipped; a deletion beats all | No |
//! | [`BoundedCounter`] | All count, and none passes a bound | No |
//! | [`Semidirect`] | One kind acts as if it had come before the other | No |
//! | [`Readings`] | Each member's latest is kept, to be [voted on](Fresh) | Itself |
//! | [`RingLog`] | The last `N` events are kept, in one order | No |
//!
//! A [`RemoveWinsMap`] and an [`ItemList`] hold any data type. [`Watched`] makes any of them report its [`changes`],
//! and [`Guarded`] keeps a [`Rule`] of the application over any of them.
//!
//! A container's last parameter is its [`Storage`]: on the heap by default, or [`Fixed`] in arrays. A replica's
//! [`state`](crate::replica::Replica::state) reads like the `std` container of the same kind.
//!
//! `==` on two states compares their metadata too, which can differ between replicas that hold the same messages.
//! Compare their [reads](crate::crdt::Crdt::eval), or use [`equivalent`](crate::crdt::Crdt::equivalent).

/// Lets an iterator over a container be its view: equal to another that has the same items left, and printed as them.
macro_rules! iterator_as_view {
    ([$($parameters:tt)*] $iterator:ty, $shape:ident $(, $($bounds:tt)*)?) => {
        impl<$($parameters)*> PartialEq for $iterator $(where $($bounds)*)? {
            fn eq(&self, other: &Self) -> bool {
                Iterator::eq(self.clone(), other.clone())
            }
        }

        impl<$($parameters)*> core::fmt::Debug for $iterator $(where $($bounds)*)? {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.$shape().entries(self.clone()).finish()
            }
        }

        impl<$($parameters)*> core::iter::FusedIterator for $iterator $(where $($bounds)*)? {}
    };
}

mod bounded_counter;
mod bounds;
pub mod changes;
mod counter;
mod cursor;
#[cfg(all(test, feature = "alloc"))]
mod digest_tests;
mod guarded;
mod item_list;
#[cfg(feature = "json")]
mod json;
pub mod lattice;
mod list;
mod lww_map;
mod lww_register;
mod map;
mod mv_register;
mod nested_counter;
mod nested_register;
mod observed;
mod or_set;
mod plain;
mod readings;
#[cfg(feature = "alloc")]
mod recursive;
mod remove_wins_map;
#[expect(missing_debug_implementations, reason = "users cannot name the layouts behind the sealed `Storage`")]
mod rga;
mod ring_log;
mod semidirect;
#[expect(missing_debug_implementations, reason = "users cannot name the containers behind the sealed `Storage`")]
pub(crate) mod storage;
#[cfg(feature = "alloc")]
mod text;
#[cfg(feature = "alloc")]
mod tree;
mod watched;

pub use bounded_counter::{BoundedCounter, BoundedOp};
pub use bounds::{AtLeast, AtMost, Between, Bounds};
pub use counter::{Counter, CounterOp, GrowOnlyCounter, GrowOnlyOp};
pub use cursor::{Cursor, Place};
pub use guarded::{ByLock, BySchedule, Guarded, LockOp, Order, Precondition, Rule};
pub use item_list::{Item, ItemId, ItemList, ItemOp};
pub use list::{List, ListOp};
pub use lww_map::{LwwMap, LwwMapOp};
pub use lww_register::{LwwRegister, RegisterOp};
pub use map::{Map, MapOp};
pub use mv_register::MvRegister;
pub use nested_counter::NestedCounter;
pub use nested_register::NestedRegister;
pub use or_set::{OrSet, SetOp};
pub use readings::{Fresh, Measurement, Reading, Readings, ReadingsOp, VoteError};
#[cfg(feature = "alloc")]
pub use recursive::{Inside, MAX_RECURSION, Recursive};
pub use remove_wins_map::RemoveWinsMap;
pub use ring_log::{RingLog, RingLogOp, RingStorage};
pub use semidirect::{AddAndMultiply, AddAndReset, Factor, Factors, NumberOp, ResetOp, Semidirect};
#[cfg(feature = "alloc")]
pub use storage::Growable;
pub use storage::{Fixed, Storage};
#[cfg(feature = "alloc")]
pub use text::{Text, TextOp};
#[cfg(feature = "alloc")]
pub use tree::{NodeId, NodeRef, Tree, TreeOp};
pub use watched::{Changes, Watched};
#[cfg(feature = "json")]
pub use {json::Json, plain::JsonKey};

/// What operations become in messages. A program rarely names these.
pub mod effects {
    pub use super::bounded_counter::BoundedEffect;
    pub use super::guarded::GuardedEffect;
    pub use super::item_list::ItemEffect;
    pub use super::list::ListEffect;
    pub use super::lww_map::LwwMapEffect;
    pub use super::lww_register::TimedWrite;
    pub use super::map::{MapEffect, MapRemoval};
    pub use super::nested_counter::{CounterRemoval, NestedAdd};
    pub use super::remove_wins_map::RemoveWinsEffect;
    pub use super::ring_log::RingLogEffect;
    #[cfg(feature = "alloc")]
    pub use super::text::TextEffect;
    #[cfg(feature = "alloc")]
    pub use super::tree::TreeEffect;
}

/// The iterators over containers. One that is the read of its type equals another that has the same items left.
pub mod iter {
    pub use super::item_list::ItemView;
    pub use super::list::ListIter;
    pub use super::lww_map::LwwMapIter;
    pub use super::map::{MapIter, MapView};
    pub use super::mv_register::MvIter;
    pub use super::or_set::SetIter;
    pub use super::readings::ReadingsIter;
    pub use super::remove_wins_map::RemoveWinsView;
    pub use super::ring_log::RingLogIter;
    #[cfg(feature = "alloc")]
    pub use super::text::{Chars, Chunks};
    #[cfg(feature = "alloc")]
    pub use super::tree::TreeView;
}
