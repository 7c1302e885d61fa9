//! A user's own types, which override what has a default: digests, reads as text, parts, redo and deltas.

use std::fmt;

use causeproof::clock::Tag;
use causeproof::crdt::{
    Author, Context, Crdt, Delivery, DeltaLattice, Digest, Invalid, Lattice, PartVisitor, Redo, Remade, StateOrEffect,
    UpdateError,
};
use causeproof::types::{AddAndReset, Counter, CounterOp, Factors};
use causeproof::wire::digest_of;

#[derive(Clone, PartialEq)]
struct Litres(Counter);

impl Crdt for Litres {
    type Op = CounterOp;
    type Effect = i64;
    type View<'a> = i128;
    const TAG: Tag = Tag::named("litres");

    fn initial() -> Self {
        Self(Counter::initial())
    }
    fn prepare(&self, op: CounterOp, context: Context<'_>) -> Result<i64, UpdateError> {
        self.0.prepare(op, context)
    }
    fn effect(&mut self, amount: &i64, delivery: Delivery<'_>) {
        self.0.effect(amount, delivery);
    }
    fn eval(&self) -> i128 {
        self.0.eval()
    }
    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} l", self.eval())
    }
    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_digest(digest);
    }
    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self(counter)) => visitor.part(counter),
            StateOrEffect::Effect(amount) => visitor.part_effect::<Counter>(amount),
        }
    }
    fn redo(&self, op: CounterOp, redo: Redo<'_, Self>) -> Remade<CounterOp> {
        let amount = redo.effect();
        self.0.redo(op, redo.part("litres", amount, |litres| Some(&litres.0)))
    }
}

/// The greatest number written. Its delta is empty if the base has that number.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
struct Peak(u64);

impl Lattice for Peak {
    type Op = u64;
    type View<'a> = u64;
    const TAG: Tag = Tag::named("peak");

    fn bottom() -> Self {
        Self(0)
    }
    fn update(&mut self, number: u64, _: Author<'_>) -> Result<(), UpdateError> {
        self.0 = self.0.max(number);
        Ok(())
    }
    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self(self.0.max(other.0)))
    }
    fn eval(&self) -> u64 {
        self.0
    }
    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at most {}", self.0)
    }
}

impl DeltaLattice for Peak {
    type Delta = Option<u64>;

    fn delta_since(&self, base: &Self) -> Option<u64> {
        (self != base).then_some(self.0)
    }
    fn join_delta(&self, delta: &Option<u64>) -> Result<Self, Invalid> {
        self.join(&Self(delta.unwrap_or(0)))
    }
}

causeproof::product! {
    struct Gauge { peak: Peak as Peak }
    enum GaugeOp;
}

fn _feed(factors: &AddAndReset, digest: &mut impl Digest) {
    Factors::feed_digest(factors, digest);
}

#[test]
fn a_wrapper_has_the_digest_of_its_part() {
    assert_eq!(digest_of(&Litres::initial()), digest_of(&Counter::initial()));
}

#[test]
fn a_product_has_the_deltas_of_its_fields() {
    let (low, high) = (Gauge { peak: Peak(1) }, Gauge { peak: Peak(7) });
    let delta: <Gauge as DeltaLattice>::Delta = high.delta_since(&low);
    assert_eq!(low.join_delta(&delta).map(|gauge| gauge.peak), Ok(Peak(7)));
}
