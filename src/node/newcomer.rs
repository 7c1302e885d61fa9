//! The whole vector timestamp that a newcomer's first message needs, made from that of the newcomer before it.
//!
//! The data type reads that timestamp, and the frame has its digest. It has a count for each replica that ever wrote,
//! but two newcomers in a row differ in only a few. So one clock is raised for each in turn, and its digest with it.

use crate::clock::{Group, MessageId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Applied, Replica};
use crate::wire::changes::{Digest, digest};

/// A newcomer's vector timestamp. It is of use only until the roster's base changes.
pub(super) struct NewcomerClock<G: Group> {
    /// The union of the base and `above_base`.
    whole: Applied<G>,
    above_base: VectorClock<G>,
    /// The digest of `whole`.
    digest: Digest,
}

impl<G: Group> NewcomerClock<G> {
    /// Returns the clock that shows both `counts` and `base`, or `None` if the replica has not applied those messages.
    /// It is quick if `previous`, which must have the same base, shows nothing more.
    pub(super) fn of<T: Crdt>(
        counts: &VectorClock<G>,
        base: &VectorClock<G>,
        previous: Option<Self>,
        replica: &Replica<T, G>,
    ) -> Option<Self> {
        if let Some(previous) = previous
            && counts.first_lacking(&previous.above_base).is_none()
        {
            let raised = raised_counts(&previous.above_base, counts);
            let digest = previous.digest_with(&raised);
            let whole = replica.raise_applied(previous.whole, raised)?;
            return Some(Self { whole, above_base: counts.clone(), digest });
        }
        let whole = replica.applied(counts.union(base))?;
        let digest = digest(whole.clock().iter());
        Some(Self { whole, above_base: counts.clone(), digest })
    }

    /// Returns the digest of this clock's union with `counts`. A digest is a wrapping sum with a term for each count.
    pub(super) fn digest_with(&self, counts: &VectorClock<G>) -> Digest {
        let term = |author, count| if count == 0 { 0 } else { u32::from_be_bytes(digest([(author, count)])) };
        let mut sum = u32::from_be_bytes(self.digest);
        for (author, count) in counts.iter() {
            let held = self.whole.clock().get(author);
            if held < count {
                sum = sum.wrapping_sub(term(author, held)).wrapping_add(term(author, count));
            }
        }
        sum.to_be_bytes()
    }

    /// Lends the evidence to the admission of the first message `id`, whose frame has the counts `listed`. Unless that
    /// message is then applied, this clock must be dropped.
    pub(super) fn lend_to(&mut self, id: MessageId, listed: &VectorClock<G>) -> &mut Applied<G> {
        let mut after = listed.clone();
        after.record(id);
        self.digest = self.digest_with(&after);
        self.above_base.include_many(&after);
        &mut self.whole
    }
}

/// Returns the counts of `later` that `earlier` does not have. `later` must include `earlier`.
fn raised_counts<G: Group>(earlier: &VectorClock<G>, later: &VectorClock<G>) -> VectorClock<G> {
    let mut earlier = earlier.iter().peekable();
    VectorClock::of_sorted(later.iter().filter(|&(author, count)| {
        let held = earlier.next_if(|(other, _)| *other == author);
        held != Some((author, count))
    }))
}
