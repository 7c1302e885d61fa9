//! A vector, on the heap or in arrays, whose methods never panic.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::mem;

use crate::clock::{Declared, Shape};

pub trait Slots<X>: Clone + Default {
    fn len(&self) -> usize;
    fn get(&self, at: usize) -> Option<&X>;
    fn get_mut(&mut self, at: usize) -> Option<&mut X>;
    /// Returns false, and drops the item, if there is no room or `at` is past the end.
    fn insert(&mut self, at: usize, item: X) -> bool;
    /// As `insert` at the end, for filling a long vector.
    #[inline]
    fn append(&mut self, item: X) -> bool {
        self.insert(self.len(), item)
    }
    fn remove(&mut self, at: usize) -> Option<X>;
    fn retain(&mut self, keep: impl FnMut(&mut X) -> bool);
    /// Visits the items in order. One that `divide` returns is put after the present one, and is visited next. The
    /// caller knows that there is room.
    fn divide_each(&mut self, mut divide: impl FnMut(&mut X) -> Option<X>) {
        let mut at = 0;
        while let Some(item) = self.get_mut(at) {
            at += 1;
            if let Some(rest) = divide(item) {
                self.insert(at, rest);
            }
        }
    }
    /// The items from `at` on.
    fn iter_from<'a>(&'a self, at: usize) -> impl Iterator<Item = &'a X> + Clone
    where
        X: 'a;
    /// How many leading items are `before`, which must hold of a prefix and compares keys of type `K`.
    fn partition_point<K>(&self, before: impl Fn(&X) -> bool) -> usize;
}

#[cfg(feature = "alloc")]
impl<X: Clone> Slots<X> for Vec<X> {
    #[inline]
    fn len(&self) -> usize {
        self.len()
    }
    #[inline]
    fn get(&self, at: usize) -> Option<&X> {
        self.as_slice().get(at)
    }
    #[inline]
    fn get_mut(&mut self, at: usize) -> Option<&mut X> {
        self.as_mut_slice().get_mut(at)
    }
    #[inline]
    fn insert(&mut self, at: usize, item: X) -> bool {
        if at > self.len() {
            return false;
        }
        // These vectors are the short leaves of a tree, where doubling would waste a third of the memory.
        if self.len() == self.capacity() {
            // A vector doubles until it can take this step, and a long one grows by this fraction.
            const STEP: usize = 9;
            const FRACTION: usize = 8;
            self.reserve_exact(self.len().clamp(1, STEP).max(self.len() / FRACTION));
        }
        self.insert(at, item);
        true
    }
    #[inline]
    fn append(&mut self, item: X) -> bool {
        self.push(item);
        true
    }
    #[inline]
    fn remove(&mut self, at: usize) -> Option<X> {
        (at < self.len()).then(|| self.remove(at))
    }
    #[inline]
    fn retain(&mut self, keep: impl FnMut(&mut X) -> bool) {
        self.retain_mut(keep);
    }
    #[inline]
    fn iter_from<'a>(&'a self, at: usize) -> impl Iterator<Item = &'a X> + Clone
    where
        X: 'a,
    {
        self.as_slice().get(at..).unwrap_or_default().iter()
    }
    #[inline]
    fn partition_point<K>(&self, before: impl Fn(&X) -> bool) -> usize {
        super::tree::count_leading::<K, X>(self, before)
    }
}

/// Room for members × `QUOTA` items. Stable Rust cannot write that product as a length, so the array is nested.
pub struct FixedSlots<X, G: Declared, const QUOTA: usize> {
    /// Flattened, the first `len` are `Some` and the rest `None`.
    cells: <G::Members as Shape>::Array<[Option<X>; QUOTA]>,
    len: usize,
}

impl<X, G: Declared, const QUOTA: usize> FixedSlots<X, G, QUOTA> {
    #[inline]
    fn used(&self) -> &[Option<X>] {
        self.cells.as_ref().as_flattened().get(..self.len).unwrap_or_default()
    }

    #[inline]
    fn all_mut(&mut self) -> &mut [Option<X>] {
        self.cells.as_mut().as_flattened_mut()
    }

    /// Inserts several items, moving each later one once. Does nothing if there is no room.
    pub(crate) fn insert_all(&mut self, at: usize, items: &[X])
    where
        X: Clone,
    {
        let len = self.len;
        let end = self.len.saturating_add(items.len());
        if at > len {
            return;
        }
        let Some(cells) = self.all_mut().get_mut(..end) else { return };
        for from in (at..len).rev() {
            let item = cells.get_mut(from).and_then(Option::take);
            if let Some(cell) = cells.get_mut(from.saturating_add(items.len())) {
                *cell = item;
            }
        }
        for (cell, item) in cells.iter_mut().skip(at).zip(items) {
            *cell = Some(item.clone());
        }
        self.len = end;
    }
}

impl<X, G: Declared, const QUOTA: usize> Default for FixedSlots<X, G, QUOTA> {
    fn default() -> Self {
        Self { cells: <G::Members as Shape>::array(|_| [const { None }; QUOTA]), len: 0 }
    }
}

impl<X: Clone, G: Declared, const QUOTA: usize> Clone for FixedSlots<X, G, QUOTA> {
    fn clone(&self) -> Self {
        let mut copy = Self { len: self.len, ..Self::default() };
        for (cell, original) in copy.all_mut().iter_mut().zip(self.used()) {
            cell.clone_from(original);
        }
        copy
    }
}

impl<X: Clone, G: Declared, const QUOTA: usize> Slots<X> for FixedSlots<X, G, QUOTA> {
    #[inline]
    fn len(&self) -> usize {
        self.len
    }
    #[inline]
    fn get(&self, at: usize) -> Option<&X> {
        self.used().get(at)?.as_ref()
    }
    #[inline]
    fn get_mut(&mut self, at: usize) -> Option<&mut X> {
        self.all_mut().get_mut(at)?.as_mut()
    }

    fn insert(&mut self, at: usize, item: X) -> bool {
        let end = self.len.saturating_add(1);
        let Some(moved @ [_, ..]) = self.all_mut().get_mut(at..end) else { return false };
        let mut carried = Some(item);
        for cell in moved {
            mem::swap(cell, &mut carried);
        }
        self.len = end;
        true
    }

    fn remove(&mut self, at: usize) -> Option<X> {
        let len = self.len;
        let mut carried = None;
        for cell in self.all_mut().get_mut(at..len)?.iter_mut().rev() {
            mem::swap(cell, &mut carried);
        }
        self.len = len.saturating_sub(usize::from(carried.is_some()));
        carried
    }

    fn retain(&mut self, mut keep: impl FnMut(&mut X) -> bool) {
        let len = self.len;
        let mut kept = 0;
        let cells = self.all_mut();
        for at in 0..len {
            let Some(cell) = cells.get_mut(at) else { break };
            if !cell.as_mut().is_some_and(&mut keep) {
                *cell = None;
                continue;
            }
            if kept < at {
                let item = cell.take();
                if let Some(free) = cells.get_mut(kept) {
                    *free = item;
                }
            }
            kept += 1;
        }
        self.len = kept;
    }

    /// The items first move to the end, so that each moves twice however many are added.
    fn divide_each(&mut self, mut divide: impl FnMut(&mut X) -> Option<X>) {
        let len = self.len;
        let mut written = 0_usize;
        let cells = self.all_mut();
        let gap = cells.len().saturating_sub(len);
        for from in (0..len).rev() {
            let item = cells.get_mut(from).and_then(Option::take);
            if let Some(cell) = cells.get_mut(from.wrapping_add(gap)) {
                *cell = item;
            }
        }
        for from in gap..cells.len() {
            let mut next = cells.get_mut(from).and_then(Option::take);
            while written <= from
                && let Some(cell) = cells.get_mut(written)
                && let Some(mut item) = next.take()
            {
                next = divide(&mut item);
                *cell = Some(item);
                written = written.wrapping_add(1);
            }
        }
        self.len = written;
    }

    #[inline]
    fn iter_from<'a>(&'a self, at: usize) -> impl Iterator<Item = &'a X> + Clone
    where
        X: 'a,
    {
        self.used().get(at..).unwrap_or_default().iter().filter_map(Option::as_ref)
    }

    #[inline]
    fn partition_point<K>(&self, before: impl Fn(&X) -> bool) -> usize {
        self.used().partition_point(|cell| cell.as_ref().is_some_and(&before))
    }
}
