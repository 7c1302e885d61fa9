//! Where a replica holds a message's operations and its own undelivered messages.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::fmt::{self, Debug};
use core::marker::PhantomData;
use core::ops::Deref;

use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};

/// The most operations in one message: 2²⁰.
pub const MAX_OPERATIONS: usize = 1 << 20;

/// The `kept` limit of a group that states none, without `alloc`. It is also a driver's window for such a group.
const DEFAULT_KEPT: usize = 16;

/// How many operations a message holds in a group that states no limits, without `alloc`.
#[cfg(not(feature = "alloc"))]
const DEFAULT_OPERATIONS: usize = 4;

/// Buffers that need no allocator. A member keeps up to `KEPT` of its own messages until they are known to be
/// delivered, and a message holds up to `OPERATIONS` operations. Both limits are at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounded<const KEPT: usize, const OPERATIONS: usize>;

/// Buffers on the heap. A member keeps any number of messages, each of up to [`MAX_OPERATIONS`] operations.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unbounded;

/// The buffers of a [`group!`](crate::group) that states no limits.
#[cfg(feature = "alloc")]
pub type DefaultBuffers = Unbounded;

/// The buffers of a [`group!`](crate::group) that states no limits.
#[cfg(not(feature = "alloc"))]
pub type DefaultBuffers = Bounded<DEFAULT_KEPT, DEFAULT_OPERATIONS>;

/// The traits that every container in this module needs of its items.
pub trait Item: Clone + PartialEq + Debug + 'static {}

impl<X: Clone + PartialEq + Debug + 'static> Item for X {}

/// How a group's replicas hold messages.
pub trait Limits: Item {
    const OPERATIONS: usize;
    const KEPT: usize;
    /// How many of each author's messages a driver holds.
    const WINDOW: usize;
    type Window<X>: AsRef<[X]> + AsMut<[X]>;
    type Operations<X: Clone>: Deref<Target = [X]> + Default;
    type Batch<X: Item>: Buffer<X>;
    type Kept<X: Clone>: Queue<X>;

    fn window<X>() -> Self::Window<Option<X>>;
    /// Appends `operation`, unless `operations` already has as many as a message can hold.
    fn push_operation<X: Clone>(operations: &mut Self::Operations<X>, operation: X);
}

/// A slice that grows at its end.
pub trait Buffer<X>: Deref<Target = [X]> + IntoIterator<Item = X> + Default + Item {
    fn try_push(&mut self, item: X) -> Result<(), X>;
}

/// A first-in, first-out queue.
pub trait Queue<X>: Default + Clone {
    fn is_full(&self) -> bool;
    /// Does nothing if the queue is full.
    fn push(&mut self, item: X);
    fn front(&self) -> Option<&X>;
    fn pop(&mut self);
    fn clear(&mut self);
    /// Returns the items in order, as two slices because a ring buffer may wrap round.
    fn halves(&self) -> (&[X], &[X]);
}

impl<const KEPT: usize, const OPERATIONS: usize> Limits for Bounded<KEPT, OPERATIONS> {
    const OPERATIONS: usize = {
        assert!(KEPT > 0, "a member must be able to keep at least one message");
        assert!(0 < OPERATIONS && OPERATIONS <= MAX_OPERATIONS, "a message holds from 1 to 2^20 operations");
        OPERATIONS
    };
    const KEPT: usize = KEPT;
    const WINDOW: usize = KEPT;
    type Window<X> = [X; KEPT];
    type Operations<X: Clone> = heapless::Vec<X, OPERATIONS>;
    type Batch<X: Item> = heapless::Vec<X, OPERATIONS>;
    type Kept<X: Clone> = heapless::Deque<X, KEPT>;

    fn window<X>() -> [Option<X>; KEPT] {
        [const { None }; KEPT]
    }

    fn push_operation<X: Clone>(operations: &mut heapless::Vec<X, OPERATIONS>, operation: X) {
        let _ = operations.push(operation);
    }
}

impl<X: Item, const N: usize> Buffer<X> for heapless::Vec<X, N> {
    #[inline]
    fn try_push(&mut self, item: X) -> Result<(), X> {
        self.push(item)
    }
}

impl<X: Clone, const N: usize> Queue<X> for heapless::Deque<X, N> {
    #[inline]
    fn is_full(&self) -> bool {
        self.is_full()
    }
    #[inline]
    fn push(&mut self, item: X) {
        let _ = self.push_back(item);
    }
    #[inline]
    fn front(&self) -> Option<&X> {
        self.front()
    }
    #[inline]
    fn pop(&mut self) {
        self.pop_front();
    }
    #[inline]
    fn clear(&mut self) {
        self.clear();
    }
    #[inline]
    fn halves(&self) -> (&[X], &[X]) {
        self.as_slices()
    }
}

#[cfg(feature = "alloc")]
impl Limits for Unbounded {
    const OPERATIONS: usize = MAX_OPERATIONS;
    const KEPT: usize = usize::MAX;
    const WINDOW: usize = DEFAULT_KEPT;
    type Window<X> = [X; DEFAULT_KEPT];
    type Operations<X: Clone> = Vec<X>;
    type Batch<X: Item> = Vec<X>;
    type Kept<X: Clone> = Outbox<X>;

    fn window<X>() -> [Option<X>; DEFAULT_KEPT] {
        [const { None }; DEFAULT_KEPT]
    }

    fn push_operation<X: Clone>(operations: &mut Vec<X>, operation: X) {
        operations.push(operation);
    }
}

#[cfg(feature = "alloc")]
impl<X: Item> Buffer<X> for Vec<X> {
    #[inline]
    fn try_push(&mut self, item: X) -> Result<(), X> {
        self.push(item);
        Ok(())
    }
}

/// A queue that is cheaper to fill and to clear than a `VecDeque`, as each round does.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug)]
pub struct Outbox<X> {
    items: Vec<X>,
    /// How many of the first `items` have been popped. They are dropped together, once there are at least
    /// [`MIN_DROPPED`] of them and they make up half of `items`.
    popped: usize,
}

/// The fewest popped items that an [`Outbox`] drops at once. This spreads the cost of moving the remaining items.
#[cfg(feature = "alloc")]
const MIN_DROPPED: usize = 4;

#[cfg(feature = "alloc")]
impl<X> Default for Outbox<X> {
    fn default() -> Self {
        Self { items: Vec::new(), popped: 0 }
    }
}

#[cfg(feature = "alloc")]
impl<X: Clone> Queue<X> for Outbox<X> {
    #[inline]
    fn is_full(&self) -> bool {
        false
    }
    #[inline]
    fn push(&mut self, item: X) {
        self.items.push(item);
    }
    #[inline]
    fn front(&self) -> Option<&X> {
        self.items.get(self.popped)
    }
    #[inline]
    fn pop(&mut self) {
        self.popped = self.items.len().min(self.popped + 1);
        if self.popped >= MIN_DROPPED && 2 * self.popped >= self.items.len() {
            let popped = core::mem::take(&mut self.popped);
            self.items.drain(..popped);
        }
    }
    #[inline]
    fn clear(&mut self) {
        self.popped = 0;
        self.items.clear();
    }
    #[inline]
    fn halves(&self) -> (&[X], &[X]) {
        (self.items.get(self.popped..).unwrap_or_default(), &[])
    }
}

/// Reads a sequence of up to `limit` items. The buffer grows with the items read, never with the length claimed.
pub(crate) fn deserialize_buffer<'de, D, X, B>(deserializer: D, limit: usize) -> Result<B, D::Error>
where
    D: Deserializer<'de>,
    X: Deserialize<'de>,
    B: Buffer<X>,
{
    struct Fill<X, B> {
        limit: usize,
        types: PhantomData<(X, B)>,
    }

    impl<'de, X: Deserialize<'de>, B: Buffer<X>> Visitor<'de> for Fill<X, B> {
        type Value = B;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a sequence")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<B, A::Error> {
            let mut buffer = B::default();
            while let Some(item) = items.next_element()? {
                if buffer.len() >= self.limit || buffer.try_push(item).is_err() {
                    return Err(Error::custom("a sequence is longer than its limit"));
                }
            }
            Ok(buffer)
        }
    }

    deserializer.deserialize_seq(Fill { limit, types: PhantomData })
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;

    #[test]
    fn an_outbox_is_a_queue_that_holds_about_twice_its_items_at_most() {
        let mut outbox = Outbox::default();
        let mut model = Vec::new();
        let mut dice = fastrand::Rng::with_seed(0);
        for item in 0..2_000 {
            match dice.u8(..100) {
                0 => {
                    outbox.clear();
                    model.clear();
                }
                1..50 => {
                    outbox.push(item);
                    model.push(item);
                }
                _ => {
                    outbox.pop();
                    if !model.is_empty() {
                        model.remove(0);
                    }
                }
            }
            assert_eq!((outbox.front(), outbox.halves().0), (model.first(), &model[..]));
            assert!(outbox.items.len() <= 2 * model.len() + 4);
        }
    }
}
