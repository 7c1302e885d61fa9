//! What [`schedule!`](crate::schedule!) works out while the program is compiled.
//!
//! Pasts are computed as constants, and only then made into types. If they were computed as types, each past would be
//! defined by the one above it, and a long schedule would pass the compiler's limit on recursion.

use frunk::{HCons, HList, HNil};
use typenum::{Max, Maximum, U};

use super::Slot;
use super::verdicts::OneSchedule;
use crate::clock::{Declared, Limits, Member, Position, Tag};
use crate::history::Empty;

/// The most members that a declared group can have.
const MAX_MEMBERS: usize = 16;

/// One line of a schedule, as the user wrote it.
#[derive(Debug)]
pub struct Line {
    /// The slot's name.
    pub name: &'static str,
    /// The place of the slot's author in the group.
    pub author: usize,
    /// The indices of the slots that the line names with `after`.
    pub after: &'static [usize],
}

impl Line {
    /// Returns the index of a slot that a line names with `after`. It does not compile unless `X` is a slot of `S`.
    pub const fn index_of<X: SlotOf<S>, S>() -> usize {
        X::LINE
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a slot of `{S}`: name the slot of an earlier line, which is the word after `writes`",
    label = "`after` takes slots of this schedule, not members"
)]
pub trait SlotOf<S> {
    const LINE: usize;
}

#[diagnostic::do_not_recommend]
impl<X: Slot<Schedule: OneSchedule<S, X::Author, X>>, S> SlotOf<S> for X {
    const LINE: usize = X::INDEX;
}

/// A slot, with its past.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub(super) name: &'static str,
    pub(super) author: u8,
    /// The length of the longest chain of slots in this slot's past.
    pub(super) depth: u16,
    /// Whether the slot may carry ordered operations. No two such slots of a plan are concurrent.
    pub(super) is_ordered: bool,
    /// How many slots of each member are in this slot's past.
    past: [u16; MAX_MEMBERS],
}

impl Plan {
    /// Returns how many slots of `member` are in this slot's past.
    pub const fn count_before(&self, member: usize) -> usize {
        if member < MAX_MEMBERS { self.past[member] as usize } else { 0 }
    }

    /// Returns how many slots of the same author come before this slot.
    pub const fn ordinal(&self) -> usize {
        self.count_before(self.author as usize)
    }

    /// Returns whether `other` is in this slot's past.
    pub(super) const fn follows(&self, other: &Self) -> bool {
        other.ordinal() < self.count_before(other.author as usize)
    }

    /// Puts an earlier slot and its past into the past of this one.
    const fn follow(&mut self, earlier: &Self) {
        let mut member = 0;
        while member < MAX_MEMBERS {
            let mut count = earlier.past[member];
            if member == earlier.author as usize {
                count += 1;
            }
            if count > self.past[member] {
                self.past[member] = count;
            }
            member += 1;
        }
        if earlier.depth >= self.depth {
            self.depth = earlier.depth + 1;
        }
    }
}

/// Works out the past of each slot.
pub const fn plan<const N: usize>(lines: [Line; N]) -> [Plan; N] {
    let mut plan = [Plan { name: "", author: 0, depth: 0, is_ordered: false, past: [0; MAX_MEMBERS] }; N];
    // The index of each member's latest slot so far.
    let mut latest = [None::<usize>; MAX_MEMBERS];
    let mut at = 0;
    while at < N {
        let Line { name, author, mut after } = lines[at];
        let mut slot = Plan { name, author: author as u8, ..plan[at] };
        if let Some(previous) = latest[author] {
            slot.follow(&plan[previous]);
        }
        latest[author] = Some(at);
        // A named slot that does not stand above this one is skipped here, and the macro reports it.
        while let [named, rest @ ..] = after {
            if *named < at {
                slot.follow(&plan[*named]);
            }
            after = rest;
        }
        plan[at] = slot;
        at += 1;
    }
    plan
}

/// Returns how many slots `member` writes in each round.
pub const fn total(mut plan: &[Plan], member: usize) -> usize {
    let mut total = 0_usize;
    while let [slot, rest @ ..] = plan {
        if slot.author as usize == member {
            total = total.wrapping_add(1);
        }
        plan = rest;
    }
    total
}

/// Computes the fingerprint of a schedule.
pub const fn tag(name: &str, mut plan: &[Plan]) -> Tag {
    let mut tag = Tag::named("schedule").with_name(name);
    while let [slot, rest @ ..] = plan {
        tag = tag.with_name(slot.name).with_number(slot.author as u64);
        let mut member = 0;
        while member < MAX_MEMBERS {
            tag = tag.with_number(slot.past[member] as u64);
            member += 1;
        }
        if slot.is_ordered {
            tag = tag.with_name("ordered");
        }
        plan = rest;
    }
    tag
}

/// Returns whether the author of a slot has room to keep the slot's message, in every round.
pub const fn keeps_enough<G: Declared>(plan: &[Plan], slot: usize) -> bool {
    kept_at(plan, slot) <= <G::Buffers as Limits>::KEPT
}

/// Returns whether a driver's retransmission buffers are long enough for every slot. Those buffers are bounded even if
/// the group states no limit.
pub(super) const fn keeps_in_window<G: Declared>(plan: &[Plan]) -> bool {
    let mut slot = 0;
    while slot < plan.len() && kept_at(plan, slot) <= <G::Buffers as Limits>::WINDOW {
        slot += 1;
    }
    slot == plan.len()
}

/// Returns how many messages the author of a slot keeps, just after it has written that slot.
///
/// The author keeps each message until the stamps of every other member show it. From each other writer, the author has
/// by then the last slot in this slot's past or, if there is none, that writer's last slot of the round before.
const fn kept_at(plan: &[Plan], slot: usize) -> usize {
    let own = &plan[slot];
    let author = own.author as usize;
    let written = own.ordinal() + 1;
    // This round's messages are enough for a member that only listens, which can be confirmed once in each round, and
    // for a writer that the author has heard from in this round.
    let mut needed = written;
    let mut at = 0;
    while at < plan.len() {
        let other = &plan[at];
        let writer = other.author as usize;
        let is_unheard = writer != author && own.count_before(writer) == 0;
        let is_writers_last = other.ordinal() + 1 == total(plan, writer);
        if is_unheard && is_writers_last {
            // The writer's latest stamp is from the round before.
            let unacknowledged = total(plan, author) + written - other.count_before(author);
            if unacknowledged > needed {
                needed = unacknowledged;
            }
        }
        at += 1;
    }
    needed
}

/// Returns the place of the member `M`. It does not compile unless `M` is in the group `G`.
pub const fn is_member<M: Member<Group: WritesIn<G, M>>, G>() -> usize {
    <M::Position as Position>::INDEX
}

#[diagnostic::on_unimplemented(
    message = "`{Stranger}` is not a member of `{Group}`",
    label = "only the members of a schedule's group can write its slots"
)]
pub trait WritesIn<Group, Stranger> {}

#[diagnostic::do_not_recommend]
impl<G, Stranger> WritesIn<G, Stranger> for G {}

/// The history of `G` with these counts. Counts past the group's last member are ignored.
pub type Counts<
    G,
    const N0: usize,
    const N1: usize,
    const N2: usize,
    const N3: usize,
    const N4: usize,
    const N5: usize,
    const N6: usize,
    const N7: usize,
    const N8: usize,
    const N9: usize,
    const N10: usize,
    const N11: usize,
    const N12: usize,
    const N13: usize,
    const N14: usize,
    const N15: usize,
> = <Empty<G> as Take<
    HList![
        U<N0>,
        U<N1>,
        U<N2>,
        U<N3>,
        U<N4>,
        U<N5>,
        U<N6>,
        U<N7>,
        U<N8>,
        U<N9>,
        U<N10>,
        U<N11>,
        U<N12>,
        U<N13>,
        U<N14>,
        U<N15>
    ],
>>::Output;

/// Cuts `List` to the length of this list.
pub trait Take<List> {
    type Output;
}

impl<List> Take<List> for HNil {
    type Output = HNil;
}

impl<Zero, Zeros: Take<Rest>, N, Rest> Take<HCons<N, Rest>> for HCons<Zero, Zeros> {
    type Output = HCons<N, Zeros::Output>;
}

/// Computes the union of this history and `Other`.
pub trait Union<Other> {
    /// The history with the messages of both histories.
    type Output;
}

impl Union<HNil> for HNil {
    type Output = HNil;
}

impl<N: Max<M>, Rest: Union<Others>, M, Others> Union<HCons<M, Others>> for HCons<N, Rest> {
    type Output = HCons<Maximum<N, M>, Rest::Output>;
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use alloc::collections::BTreeSet;
    use alloc::vec::Vec;

    use super::*;

    const SLOTS: usize = 7;
    const AUTHORS: [usize; 4] = [0, 1, 2, MAX_MEMBERS - 1];

    /// A schedule as sets: each slot's author, and the slots in its past.
    struct Sets(Vec<(usize, BTreeSet<usize>)>);

    impl Sets {
        fn random(dice: &mut fastrand::Rng) -> (Self, [Plan; SLOTS]) {
            let mut sets = Self(Vec::new());
            let lines = core::array::from_fn(|at| {
                let author = AUTHORS[dice.usize(..AUTHORS.len())];
                let after: Vec<_> = (0..at).filter(|_| dice.u8(..4) == 0).collect();
                let direct = after.iter().copied().chain(sets.of(author, 0..at));
                let past = direct.flat_map(|slot| sets.0[slot].1.iter().copied().chain([slot])).collect();
                sets.0.push((author, past));
                Line { name: "", author, after: after.leak() }
            });
            (sets, plan(lines))
        }

        fn of(&self, author: usize, slots: impl IntoIterator<Item = usize>) -> Vec<usize> {
            slots.into_iter().filter(|slot| self.0[*slot].0 == author).collect()
        }

        fn before(&self, slot: usize, author: usize) -> Vec<usize> {
            self.of(author, self.0[slot].1.iter().copied())
        }

        fn depth(&self, slot: usize) -> u16 {
            self.0[slot].1.iter().map(|earlier| self.depth(*earlier) + 1).max().unwrap_or(0)
        }

        fn kept(&self, slot: usize) -> usize {
            let author = self.0[slot].0;
            let written = self.before(slot, author).len() + 1;
            let in_a_round = self.of(author, 0..SLOTS).len();
            let unshown = |other| match self.before(slot, other).last() {
                Some(last) => Some(written - self.before(*last, author).len()),
                None => Some(in_a_round + written - self.before(*self.of(other, 0..SLOTS).last()?, author).len()),
            };
            AUTHORS.into_iter().filter(|other| *other != author).filter_map(unshown).fold(written, usize::max)
        }
    }

    #[test]
    fn a_plan_agrees_with_the_sets_of_its_pasts() {
        for seed in 0..200 {
            let (sets, plan) = Sets::random(&mut fastrand::Rng::with_seed(seed));
            for (at, slot) in plan.iter().enumerate() {
                assert_eq!((slot.depth, kept_at(&plan, at)), (sets.depth(at), sets.kept(at)), "seed {seed}");
                for member in 0..=MAX_MEMBERS {
                    assert_eq!(slot.count_before(member), sets.before(at, member).len(), "seed {seed}");
                    assert_eq!(total(&plan, member), sets.of(member, 0..SLOTS).len(), "seed {seed}");
                }
            }
        }
    }

    crate::group!(Pair { Ada, Ben }, kept = 2, operations = 1);

    fn line(name: &'static str, author: usize, after: &'static [usize]) -> Line {
        Line { name, author, after }
    }

    #[test]
    fn a_group_keeps_enough_for_a_slot_up_to_its_limit() {
        let two = plan([(); 2].map(|()| line("", 0, &[])));
        let three = plan([(); 3].map(|()| line("", 0, &[])));
        assert_eq!([0, 1, 2].map(|slot| keeps_enough::<Pair>(&three, slot)), [true, true, false]);
        assert_eq!((keeps_in_window::<Pair>(&two), keeps_in_window::<Pair>(&three)), (true, false));
    }

    #[test]
    fn a_slot_that_does_not_stand_above_is_left_for_the_macro_to_report() {
        let plan = plan([line("", 0, &[0, 1]), line("", 1, &[])]);
        assert_eq!((plan[0].depth, plan[0].past), (0, [0; MAX_MEMBERS]));
    }

    #[test]
    fn the_tag_is_frozen() {
        let ada = is_member::<Ada, Pair>();
        let ben = is_member::<Ben, Pair>();
        assert_eq!(
            tag("Talk", &plan([line("Ask", ada, &[]), line("Answer", ben, &[0])])).get(),
            2_732_564_098_307_915_997
        );
    }
}
