//! The time of the quickstart's round, typed and by hand.

use std::hint::black_box;

use causeproof::prelude::*;
use causeproof::types::Counter;

use crate::measure::{race, timed};
use crate::quickstart::{Amounts, Body, ByHand, Flight, round, round_by_hand};
use crate::report::{Report, Unit};

const ROUNDS: usize = 200_000;

pub(crate) fn run(report: &mut Report) -> Result<(), String> {
    let typed = || {
        let mut replicas = Flight::replicas::<Counter>();
        let (cost, done) = timed(|| (0..ROUNDS).try_for_each(|_| round(&mut replicas, black_box(5), black_box(-2))));
        done.ok().map(|()| (cost, replicas.iter().map(|replica| replica.read()).collect()))
    };
    let sums = vec![3 * ROUNDS as i128; 3];
    report.case("typed-overhead", "quickstart", Unit::Each(ROUNDS), || {
        race(201, &sums, vec![("causeproof", Box::new(typed)), ("by hand", Box::new(by_hand::<Amounts, true>))])
    })?;
    report.case("typed-over-bare", "quickstart", Unit::Each(ROUNDS), || {
        race(201, &sums, vec![("causeproof", Box::new(typed)), ("bare", Box::new(by_hand::<i64, false>))])
    })
}

fn by_hand<B: Body, const CAREFUL: bool>() -> Option<(f64, Vec<i128>)> {
    let mut members = [(); 3].map(|()| ByHand::<B, CAREFUL>::new());
    let (cost, done) = timed(|| (0..ROUNDS).try_for_each(|_| round_by_hand(&mut members, black_box(5), black_box(-2))));
    done.map(|()| (cost, members.iter().map(|member| member.sum).collect()))
}
