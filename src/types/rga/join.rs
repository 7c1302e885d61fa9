//! Joins the edits of consecutive keystrokes into one edit of a text.
//!
//! Each typed character is anchored at the one before, and has the next time. So it stops just after that one, and the
//! characters stand together where the first does. Deletions join if their ids are neighbours.

use alloc::string::String;

use super::{Edit, Scalar, Span};
use crate::clock::{Lamport, ReplicaId};

impl<D> Edit<Scalar, String, D> {
    /// As [`Crdt::join_run`](crate::crdt::Crdt::join_run). If the times of the first and the last edit are `len - 1` apart,
    /// the time is the number that counts. The last number of an edit is its character or, since an id is written as its
    /// time and then its replica, the deleted character's author.
    #[inline]
    pub(crate) fn joined(
        author: ReplicaId,
        len: u8,
        first_and_last: [&Self; 2],
        mut last_numbers: impl Iterator<Item = Option<u64>>,
    ) -> Option<Self> {
        let steps = u64::from(len.checked_sub(1)?);
        match first_and_last {
            [&Self::Next { time, .. }, &Self::Next { time: last, .. }] if last.checked_sub(time) == Some(steps) => {
                let mut elements = String::with_capacity(len.into());
                for number in last_numbers {
                    elements.push(char::from_u32(number?.try_into().ok()?)?);
                }
                Some(Self::Run { time, anchor: Lamport::new(time.wrapping_sub(1), author), elements })
            }
            [&Self::DeleteOne(first), &Self::DeleteOne(last)] if first.time().abs_diff(last.time()) == steps => {
                let are_of_one_author = last_numbers.all(|number| number == Some(first.replica().get()));
                are_of_one_author.then_some(Self::DeleteSpan(Span { first: first.min(last), len: len.into() }))
            }
            _ => None,
        }
    }
}
