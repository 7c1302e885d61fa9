//! The quickstart's round, against the same effects, clock updates and kept messages with no proof.
//!
//! To do the same, the round by hand refuses a sum or a count that would overflow, keeps messages that could hold
//! several operations, and lets them go only when the clocks show that all have them. A bare one leaves out all three.

use causeproof::clock::{DocumentId, MAX_MESSAGES};
use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};

group!(pub(crate) Flight { Left, Centre, Right });

#[inline(never)]
pub(crate) fn round(replicas: &mut Replicas<Counter, Flight>, up: i64, down: i64) -> Result<(), causeproof::Error> {
    replicas.round(|(left, centre, right)| {
        let (left, up) = left.update(CounterOp::Add(up))?;
        let (right, down) = right.update(CounterOp::Add(down))?;
        let _witness = concurrent(&up, &down);
        let left = left.apply(&down, prove());
        let right = right.apply(&up, prove());
        let centre = centre.apply(&up, prove()).apply(&down, prove());
        converged(&left, &centre);
        converged(&centre, &right);
        Ok(())
    })
}

#[inline(never)]
pub(crate) fn round_by_hand<B: Body, const CAREFUL: bool>(
    members: &mut [ByHand<B, CAREFUL>; 3],
    up: i64,
    down: i64,
) -> Option<()> {
    let [left, centre, right] = members;
    if CAREFUL && (0..3).any(|at| left.clock[at] != centre.clock[at] || left.clock[at] != right.clock[at]) {
        return None;
    }
    left.kept.clear();
    centre.kept.clear();
    right.kept.clear();
    let (up, down) = (left.update(0, up)?, right.update(2, down)?);
    left.apply(&down);
    right.apply(&up);
    centre.apply(&up);
    centre.apply(&down);
    Some(())
}

pub(crate) struct ByHand<B, const CAREFUL: bool> {
    document: DocumentId,
    pub(crate) sum: i128,
    clock: [u64; 3],
    /// The latest clock heard from each member, which says what is stable.
    heard: [[u64; 3]; 3],
    kept: Vec<Sent<B>>,
}

#[derive(Clone)]
struct Sent<B> {
    #[expect(dead_code, reason = "it is kept to be sent again, which this round never needs")]
    document: DocumentId,
    author: usize,
    number: u64,
    past: [u64; 3],
    body: B,
}

pub(crate) trait Body: Clone + From<i64> {
    fn total(&self) -> i128;
}

#[derive(Clone)]
pub(crate) enum Amounts {
    One(i64),
    #[expect(dead_code, reason = "this round writes one operation at a time")]
    Many(Vec<i64>),
}

impl<B: Body, const CAREFUL: bool> ByHand<B, CAREFUL> {
    pub(crate) fn new() -> Self {
        Self { document: DocumentId::DEFAULT, sum: 0, clock: [0; 3], heard: [[0; 3]; 3], kept: Vec::new() }
    }

    #[inline(always)]
    fn update(&mut self, author: usize, amount: i64) -> Option<Sent<B>> {
        if CAREFUL && (self.clock[author] >= MAX_MESSAGES || ((self.sum >> 64) as i64).unsigned_abs() >= 1 << 62) {
            return None;
        }
        let (number, body) = (self.clock[author] + 1, amount.into());
        let sent = Sent { document: self.document, author, number, past: self.clock, body };
        self.apply(&sent);
        self.kept.push(sent.clone());
        Some(sent)
    }

    #[inline(always)]
    fn apply(&mut self, sent: &Sent<B>) {
        self.sum += sent.body.total();
        self.heard[sent.author] = sent.past;
        self.heard[sent.author][sent.author] = sent.number;
        self.clock[sent.author] = sent.number;
    }
}

impl Body for i64 {
    fn total(&self) -> i128 {
        (*self).into()
    }
}

impl Body for Amounts {
    #[inline(always)]
    fn total(&self) -> i128 {
        match self {
            Self::One(amount) => amount.total(),
            Self::Many(amounts) => amounts.iter().map(Body::total).sum(),
        }
    }
}

impl From<i64> for Amounts {
    fn from(amount: i64) -> Self {
        Self::One(amount)
    }
}
