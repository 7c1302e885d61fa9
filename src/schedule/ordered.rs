//! The `ordered { … }` clause of [`schedule!`](crate::schedule!), which is checked while the program is compiled.

use super::plan::Plan;
use super::verdicts::OneSchedule;
use super::{Schedule, Slot};

/// A slot that its [`schedule!`](crate::schedule!) lists as `ordered`. Of any two, one is in the past of the other.
///
/// Only that macro can implement it to any effect: a program that uses another impl does not build.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an ordered slot: list it in the schedule's `ordered {{ … }}` clause",
    label = "only an ordered slot has the token for an ordered operation"
)]
pub trait OrderedSlot: Slot {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a slot of `{S}`: name a slot, which is the word after `writes`",
    label = "`ordered` takes slots of this schedule"
)]
pub trait Listable<S>: Sized {
    const LINE: usize;
}

#[diagnostic::do_not_recommend]
impl<X: Slot<Schedule: OneSchedule<S, X::Author, X>>, S> Listable<S> for X {
    const LINE: usize = X::INDEX;
}

/// Returns the index of a slot that the clause names. It does not compile unless `X` is a slot of `S`.
pub const fn listed<X: Listable<S>, S>() -> usize {
    X::LINE
}

/// Marks the slots with these indices as ordered, unless two of them are concurrent. Nothing else marks one.
pub const fn with_order<const N: usize>(mut plan: [Plan; N], listed: &[usize]) -> [Plan; N] {
    if Objection::to_order(&plan, listed).is_none() {
        let mut at = 0;
        while at < listed.len() {
            plan[listed[at]].is_ordered = true;
            at += 1;
        }
    }
    plan
}

/// Returns whether the plan of its schedule marks the slot `X` as ordered.
pub(super) const fn is_listed<X: Slot>() -> bool {
    <X::Schedule as Schedule>::PLAN[X::INDEX].is_ordered
}

/// Enough for names of 200 bytes.
const ROOM: usize = 1024;

/// The words of the compiler's error for two ordered slots that are concurrent.
#[derive(Debug)]
pub struct Objection {
    text: [u8; ROOM],
    len: usize,
}

impl Objection {
    /// The objection to ordering the slots with these indices, if two of them are concurrent.
    pub const fn to_order(plan: &[Plan], listed: &[usize]) -> Option<Self> {
        let mut pair = 0;
        while pair < listed.len() * listed.len() {
            let (earlier, later) = (listed[pair / listed.len()], listed[pair % listed.len()]);
            // A slot's past stands above it.
            if earlier < later && !plan[later].follows(&plan[earlier]) {
                return Some(Self::naming(plan[earlier].name, plan[later].name));
            }
            pair += 1;
        }
        None
    }

    /// Returns the words.
    pub const fn words(&self) -> &str {
        match core::str::from_utf8(self.text.split_at(self.len).0) {
            Ok(words) => words,
            Err(_) => "two ordered slots are concurrent",
        }
    }

    const fn naming(earlier: &str, later: &str) -> Self {
        let words = [
            "the ordered slots `",
            earlier,
            "` and `",
            later,
            "` are concurrent: write `",
            later,
            "` with `after ",
            earlier,
            "`",
        ];
        let mut text = [0; ROOM];
        let mut len = 0;
        let mut at = 0;
        while at < words.len() && len + words[at].len() <= ROOM {
            let (_, free) = text.split_at_mut(len);
            free.split_at_mut(words[at].len()).0.copy_from_slice(words[at].as_bytes());
            len += words[at].len();
            at += 1;
        }
        Self { text, len }
    }
}
