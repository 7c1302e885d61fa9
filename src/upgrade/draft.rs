//! Building the state that a migration leads to.

use core::any::Any;
use core::{fmt, ptr};

use super::MigrateFrom;
use super::pen::Pen;
use crate::clock::{ReplicaId, Seen};
use crate::crdt::visit::{ChangeLog, LeafVisitor};
use crate::crdt::{Crdt, Delivery, PartVisitor, StateOrEffect, UpdateError, parts};

/// The state that a [migration](MigrateFrom) is building. It starts as the initial one, and belongs to no replica.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::UpdateError;
/// use causeproof::node::Node;
/// use causeproof::prelude::*;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp, ItemList, ItemOp, Text};
/// use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, RevocableOp};
///
/// compose! {
///     struct Job { steps: ItemList<Text> as Steps, minutes: Counter as Minutes }
///     enum JobOp;
///     enum JobEffect;
/// }
///
/// impl MigrateFrom<ItemList<Text>> for Job {
///     fn migrate(steps: &ItemList<Text>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
///         new.keep(|job| &job.steps, steps)?;
///         new.update(JobOp::Minutes(CounterOp::Add(15 * steps.len() as i64)))
///     }
/// }
///
/// type Document = Migrated<ItemList<Text>, Job, 2, Revocable>;
/// let mut ada = Node::<Document>::create(DocumentId::named("job"), Identity::random(), &[]);
/// ada.update(RevocableOp::Old(ItemOp::Insert(0)))?;
/// let step = ada.state().unmigrated().and_then(|steps| steps.id_at(0)).expect("there is one step");
///
/// ada.update(RevocableOp::Begin)?;
/// ada.update(RevocableOp::Finish)?;
/// let job = ada.state().migrated().expect("Ada is the only member");
/// assert_eq!((job.steps.position(step), job.minutes.value()), (Some(0), 15));
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct Draft<T> {
    state: T,
    pen: Pen,
}

impl<T: Crdt> Draft<T> {
    /// Applies an operation. What it adds counts against the quota of the member that began the migration and, once that
    /// is full, of the others in turn. After [`keep`](Self::keep) or [`convert`](Self::convert), only the first quota
    /// is used.
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, or [`TooManyOperations`](UpdateError::TooManyOperations)
    /// after [`MAX_OPERATIONS`](crate::clock::MAX_OPERATIONS) of them.
    pub fn update(&mut self, op: T::Op) -> Result<(), UpdateError> {
        let Self { state, pen } = self;
        pen.write(|context| {
            let effect = state.prepare(op.clone(), context)?;
            // The draft belongs to no replica. One takes it only while it spends a token on the end of the migration.
            state.effect(&effect, Delivery::new(context));
            Ok(())
        })
    }

    /// Makes the part that `select` finds a copy of `old`, which is a part of the old state. The copy has all that the
    /// old part had: the ids of its items, its concurrent values, and the rights of a bounded counter.
    ///
    /// It replaces whatever the part held, and later operations may change it. It takes time in proportion to the draft.
    ///
    /// # Errors
    ///
    /// [`Other`](UpdateError::Other) if `select` gives no part of the draft, or one inside a type of your own that does
    /// not [list its parts](Crdt::visit_parts).
    pub fn keep<P: Crdt>(&mut self, select: impl FnOnce(&T) -> &P, old: &P) -> Result<(), UpdateError> {
        self.replace(select, old.clone())
    }

    /// Makes the part that `select` finds what its own [`MigrateFrom`] makes of `old`. Use it for a field that is a map or
    /// a list whose values change their type.
    ///
    /// # Errors
    ///
    /// The error of that part's function, or one of [`keep`](Self::keep).
    pub fn convert<Old, P: MigrateFrom<Old>>(
        &mut self,
        select: impl FnOnce(&T) -> &P,
        old: &Old,
    ) -> Result<(), UpdateError> {
        let part = self.build_part(old, |_| true)?;
        self.replace(select, part)
    }

    /// The state so far.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// Builds a state outside any migration. Its operations count as part of the first messages of `past`.
    pub(crate) fn build_with(
        beginner: ReplicaId,
        past: Seen<'_>,
        migrate: impl FnOnce(&mut Self) -> Result<(), UpdateError>,
    ) -> Result<T, UpdateError> {
        let mut draft = Self::new(Pen::for_first_messages(beginner, past));
        migrate(&mut draft)?;
        draft.check(past)?;
        Ok(draft.state)
    }

    pub(super) fn new(pen: Pen) -> Self {
        Self { state: T::initial(), pen }
    }

    /// Whether the state holds a part of the old one, whose tombstones differ from replica to replica.
    pub(super) fn has_kept(&self) -> bool {
        self.pen.has_kept()
    }

    /// Checks that a replica which has applied these messages could save the state and load it again, and that the state
    /// keeps its rules.
    pub(super) fn check(&mut self, applied: Seen<'_>) -> Result<(), UpdateError> {
        if self.has_kept() && self.state.validate_state(applied).is_err() {
            return Err(UpdateError::Other("a kept or converted part is over a quota, or is not of the old state"));
        }
        let mut broken = BrokenRule(None);
        broken.part(&mut self.state);
        broken.0.map_or(Ok(()), |rule| Err(UpdateError::BreaksRule(rule)))
    }

    pub(super) fn into_state(self) -> T {
        self.state
    }

    /// Converts a value in a draft of its own. Its operations go first to a member that `has_room`.
    pub(super) fn build_part<Old, P: MigrateFrom<Old>>(
        &mut self,
        old: &Old,
        has_room: impl Fn(ReplicaId) -> bool,
    ) -> Result<P, UpdateError> {
        let mut part = Draft::new(self.pen.for_part(has_room));
        P::migrate(old, &mut part)?;
        self.pen.go_on_after(&part.pen);
        Ok(part.state)
    }

    /// The part is found by its address, so that the user's code is never lent the state to change.
    pub(super) fn replace<P: Crdt>(&mut self, select: impl FnOnce(&T) -> &P, part: P) -> Result<(), UpdateError> {
        let mut visitor = Replace { address: ptr::from_ref(select(&self.state)), part: Some(part) };
        visitor.part(&mut self.state);
        if !visitor.has_replaced() {
            return Err(UpdateError::Other("the selected value is not among the parts of the draft"));
        }
        self.pen.note_kept();
        Ok(())
    }
}

/// Puts `part` in the place of the part at `address`.
struct Replace<Wanted> {
    address: *const Wanted,
    part: Option<Wanted>,
}

impl<Wanted: Any> PartVisitor for Replace<Wanted> {
    fn part<P: Crdt>(&mut self, part: &mut P) {
        if let Some(place) = <dyn Any>::downcast_mut::<Wanted>(part)
            && ptr::eq(place, self.address)
            && let Some(new) = self.part.take()
        {
            *place = new;
        } else if !self.has_replaced() {
            P::visit_parts(StateOrEffect::State(part), self);
            if self.has_replaced() && parts::is_watched::<P>() {
                P::visit_parts(StateOrEffect::State(part), &mut LoseChanges);
            }
        }
    }
}

impl<Wanted> LeafVisitor for Replace<Wanted> {
    fn has_replaced(&self) -> bool {
        self.part.is_none()
    }
}

/// Tells a `Watched` state, and none inside it, that its log does not show what it now holds.
struct LoseChanges;

impl PartVisitor for LoseChanges {
    fn part<P: Crdt>(&mut self, _: &mut P) {}
}

impl LeafVisitor for LoseChanges {
    fn watched<W: ChangeLog>(&mut self, watched: &mut W) {
        watched.lose_changes();
    }
}

/// Finds a rule that a state breaks. No operation has tried it on a part that was kept.
struct BrokenRule(Option<&'static str>);

impl PartVisitor for BrokenRule {}

impl LeafVisitor for BrokenRule {
    fn rule(&mut self, name: &'static str, holds: impl FnOnce() -> bool) {
        if !holds() {
            self.0 = Some(name);
        }
    }
}

impl<T: Crdt> fmt::Debug for Draft<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draft").field("value", &self.state.eval()).finish_non_exhaustive()
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::clock::{Open, VectorClock};
    use crate::types::{Counter, CounterOp, Watched};

    crate::compose! {
        struct Meters { water: Watched<Counter> as Water, gas: Counter as Gas }
        enum MetersOp;
        enum MetersEffect;
    }

    #[test]
    fn a_watched_part_loses_its_changes_only_if_a_part_inside_it_is_replaced() {
        let changes_after_keeping = |select: fn(&Meters) -> &Counter| {
            let pen = Pen::for_first_messages(ReplicaId::new(0), VectorClock::<Open>::new().seen());
            let mut draft = Draft::<Meters>::new(pen);
            draft.update(MetersOp::Water(CounterOp::Add(1))).unwrap();
            draft.keep(select, &Counter::initial()).unwrap();
            let changes = draft.state.water.take_changes();
            (changes.is_complete(), changes.count())
        };
        assert_eq!(changes_after_keeping(|meters| &meters.gas), (true, 1));
        assert_eq!(changes_after_keeping(|meters| &meters.water), (false, 0));
    }
}
