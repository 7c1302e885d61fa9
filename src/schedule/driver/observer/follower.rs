//! An observer's copy of the state, and how it keeps up with the votes.
//!
//! An observer does not know which late slots the members will hold at the end of a round. So it applies all that it has
//! of that round, and compares the result with the majority's vote. If anything is in doubt, it starts again from a
//! snapshot. Nothing that it does can change what the members do.

use crate::clock::{Declared, DocumentId};
use crate::crdt::Crdt;
use crate::schedule::DriverError;
use crate::schedule::driver::frames::{Format, SnapshotHead};
use crate::schedule::driver::ledger::{Entry, Ledger, OBSERVER};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::requests::Ask;
use crate::schedule::driver::ring::kept;
use crate::schedule::driver::rounds::in_lease;
use crate::schedule::driver::timer::{Ticks, Timer};
use crate::schedule::driver::transport::Early;
use crate::schedule::driver::voting::{Agreement, Difference, Opinion, RoundVote, StateHash, TwoVotes, Urn};
use crate::schedule::plan::{Plan, total};
use crate::wire::Portable;
use crate::wire::reader::Reader;

pub(super) struct Follower<T: Crdt, G: Declared> {
    plan: &'static [Plan],
    ledger: Ledger<T, G>,
    /// Messages that wait for their round or their past, by author.
    early: Early<T, G>,
    urn: Urn<G>,
    /// The next round to decide. It never goes back within a cluster.
    round: u64,
    /// The latest round for which a majority has been heard.
    decided: u64,
    /// When the ledger last matched a majority. It is `None` while a snapshot is needed.
    matched_at: Option<Ticks>,
}

impl<T: Crdt, G: Declared> Follower<T, G> {
    pub(super) fn new(document: DocumentId, plan: &'static [Plan]) -> Self {
        let ledger = Ledger::new(document, OBSERVER);
        Self { plan, ledger, early: Early::new(), urn: Urn::new(), round: 0, decided: 0, matched_at: None }
    }

    pub(super) fn ledger(&self) -> &Ledger<T, G> {
        &self.ledger
    }

    pub(super) fn document(&self) -> DocumentId {
        self.ledger.replica().document()
    }

    pub(super) fn is_lost(&self) -> bool {
        self.matched_at.is_none()
    }

    pub(super) fn members(&self) -> Members {
        if self.is_lost() { Members::NONE } else { self.ledger.view().remaining() }
    }

    pub(super) fn take_message(&mut self, cluster: u32, entry: Entry<T, G>) {
        let id = entry.message.id;
        let is_of_earlier_stay = entry.header.epoch < self.ledger.view().seat(id.author()).joined;
        if !self.is_followed(cluster, entry.header.epoch) || is_of_earlier_stay || self.ledger.clock().contains(id) {
            return;
        }
        if id.number().saturating_sub(self.ledger.clock().get(id.author())) <= kept::<G>()
            && !self.ledger.roster().retired().contains(id.author())
        {
            // Whatever has its place is an earlier version, or has been applied.
            self.early.take(id);
            self.early.insert(entry);
        }
    }

    pub(super) fn take_vote(&mut self, cluster: u32, vote: RoundVote) -> Result<(), DriverError> {
        if !self.is_followed(cluster, vote.epoch) {
            return Ok(());
        }
        self.urn.put(vote, self.ledger.view()).map_err(|TwoVotes| DriverError::TwoVotes(vote.voter))?;
        if self.urn.majority(vote.round).is_some() {
            self.decided = self.decided.max(vote.round);
        }
        Ok(())
    }

    /// What to ask the members for.
    pub(super) fn need(&self) -> Option<Ask<G>> {
        if self.is_lost() {
            return Some(Ask::Snapshot);
        }
        (self.decided >= self.round).then(|| Ask::Messages(self.ledger.view().cluster, self.ledger.clock().clone()))
    }

    /// Whether a later round than the next has a majority, so that a step would go on to it.
    pub(super) fn can_advance(&self) -> bool {
        !self.is_lost() && self.decided > self.round
    }

    /// When to start again from a snapshot, if the ledger has matched no majority by then.
    pub(super) fn gives_up_at(&self, timer: &Timer) -> Ticks {
        self.matched_at.map_or(Ticks::ZERO, |time| time + timer.memory().max(timer.longest_round() * 3))
    }

    /// Whether a frame is of the view that is followed, or an earlier one. A later view needs a snapshot.
    fn is_followed(&mut self, cluster: u32, epoch: u32) -> bool {
        let is_of_cluster = cluster == self.ledger.view().cluster;
        if is_of_cluster && epoch > self.ledger.view().epoch {
            self.matched_at = None;
        }
        is_of_cluster && !self.is_lost()
    }

    /// Applies each early message whose round has come and whose past is applied.
    fn apply_early(&mut self) {
        while let Some(entry) = self.take_next() {
            let slots = total(self.plan, entry.message.author().index());
            // The members refuse an invalid message too. If they do not, no vote will match.
            let _ = self.ledger.apply(entry, slots);
        }
    }

    fn take_next(&mut self) -> Option<Entry<T, G>> {
        let clock = self.ledger.clock();
        let is_due = |entry: &Entry<T, G>| {
            let is_next = entry.message.id == clock.id_after(entry.message.author());
            is_next && entry.header.round <= self.round && clock.first_lacking(&entry.message.past).is_none()
        };
        let id = self.early.find(&is_due)?.message.id;
        self.early.take(id)
    }
}

impl<T: Portable, G: Declared> Follower<T, G> {
    pub(super) fn take_snapshot(&mut self, mut reader: Reader<'_>, timer: &Timer) -> Result<(), DriverError> {
        if !self.is_lost() {
            return Ok(());
        }
        let head = SnapshotHead::<G>::read(&mut reader, Format::Three)?;
        self.urn = Urn::new();
        self.decided = 0;
        if head.view.cluster != self.ledger.view().cluster {
            self.round = 0;
        }
        self.early.clear();
        self.ledger.clear_buffers();
        self.ledger.read(&head.view, head.round, Format::Three, &mut reader)?;
        if head.digest != Some(StateHash::of(&self.ledger).digest()) {
            return Err(DriverError::Unvouched);
        }
        self.round = self.round.max(head.round);
        self.matched_at = Some(timer.now());
        Ok(())
    }

    /// Goes on as far as the next agreed round, if the votes and the messages for one are here.
    pub(super) fn advance(&mut self, timer: &Timer) -> Option<Agreement> {
        if timer.now() >= self.gives_up_at(timer) {
            self.matched_at = None;
            return None;
        }
        let agreement = self.decide();
        if agreement.is_none() && self.can_advance() {
            self.round = self.decided;
            return self.advance(timer);
        }
        let agreement = agreement?;
        self.round = self.round.saturating_add(1);
        self.matched_at = Some(timer.now());
        Some(agreement)
    }

    fn decide(&mut self) -> Option<Agreement> {
        let round = self.round;
        let majority = self.urn.majority(round)?;
        self.apply_early();
        self.ledger.compact_in(round);
        if !majority.has_history_of(&self.ledger, round) || !in_lease(round, self.ledger.roster()).is_quorum::<G>() {
            return None;
        }
        let state = StateHash::of(&self.ledger);
        if Opinion::of(&self.ledger, round, state) != majority {
            self.matched_at = None;
            return None;
        }
        let voters = |difference| self.urn.voters(round, &majority, difference);
        Some(Agreement { round, state, voters: voters(Difference::None), outvoted: voters(Difference::Read) })
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::clock::Tag;
    use crate::schedule::driver::fixtures::*;
    use crate::schedule::driver::frames::Framing;
    use crate::types::Counter;

    fn following() -> Follower<Counter, Three> {
        let mut follower = Follower::new(DocumentId::DEFAULT, &[]);
        follower.ledger.clear(CLUSTER);
        follower.matched_at = Some(Ticks::ZERO);
        follower
    }

    fn holds(mut follower: Follower<Counter, Three>, cluster: u32, entry: &Entry<Counter, Three>) -> bool {
        follower.take_message(cluster, entry.clone());
        follower.early.find(&|_| true).is_some()
    }

    #[test]
    fn only_a_new_and_near_message_of_the_present_cluster_and_stay_is_held() {
        let mut group = Ledgers::new();
        let [first, _, _, fourth, fifth] = [1, 2, 3, 4, 5].map(|round| group.write(B, round, None));
        assert!(holds(following(), CLUSTER, &first));
        assert!(holds(following(), CLUSTER, &fourth));
        assert!(!holds(following(), CLUSTER, &fifth));
        assert!(!holds(following(), CLUSTER + 1, &first));

        let mut has_applied_it = following();
        has_applied_it.ledger.apply(first.clone(), 0).unwrap();
        assert!(!holds(has_applied_it, CLUSTER, &first));

        let mut knows_a_later_stay = following();
        knows_a_later_stay.ledger.learn(&readmitted(B));
        assert!(!holds(knows_a_later_stay, CLUSTER, &first));
    }

    #[test]
    fn a_message_of_a_later_view_calls_for_a_snapshot() {
        let mut group = Ledgers::new();
        let mut follower = following();
        group.exclude(C);
        follower.take_message(CLUSTER, group.write(B, 1, None));
        assert!(matches!(follower.need(), Some(Ask::Snapshot)));
    }

    #[test]
    fn a_snapshot_takes_the_round_back_only_in_another_cluster() {
        let framing = Framing::new::<Counter, Three>(DocumentId::DEFAULT, Tag::named("plan"));
        let frame = snapshot(framing, Format::Three, 3);
        for (cluster, round) in [(CLUSTER, 9), (CLUSTER + 1, 3)] {
            let mut follower = Follower::<Counter, Three>::new(DocumentId::DEFAULT, &[]);
            follower.ledger.clear(cluster);
            follower.round = 9;
            let (_, _, reader) = framing.open::<Counter>(&frame).unwrap();
            follower.take_snapshot(reader, &at(0)).unwrap();
            assert_eq!(follower.round, round);
        }
    }
}
