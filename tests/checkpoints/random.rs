//! Random power cuts, bad weather, slow writes and replaced boards. `CHECKPOINT_SEEDS=2000` tries more seeds.

use causeproof::schedule::{DriverError, Volatile};

use crate::network::{CALM, Network, STALEST, Weather};
use crate::rig::{Flash, PERIOD, Rig, SILENCE, Scripted};
use crate::trip::{Cycle, Trip, Wide, mark};

const EVENTS: usize = 40;

/// The longest that a healthy majority may take to agree, once no stale frame is left.
const RECOVERY: u64 = 12 * SILENCE;

type Fleet<S> = Rig<Trip, S, Volatile, 2048>;

#[test]
fn three_boards_lose_nothing_durable_and_recover() {
    explore::<Cycle>(6);
}

#[test]
fn five_boards_lose_nothing_durable_and_recover() {
    explore::<Wide>(2);
}

/// These seeds lead to a run in which fewer than a majority run, and the other members cannot join.
#[test]
fn five_boards_give_up_a_run_that_cannot_take_its_members_in() {
    for seed in [108, 270, 914] {
        try_seed::<Wide>(seed);
    }
}

fn explore<S: Scripted<Trip>>(usual_seeds: u64) {
    let seeds = std::env::var("CHECKPOINT_SEEDS").map_or(usual_seeds, |seeds| seeds.parse().unwrap());
    let mut cold_starts = 0;
    let mut failed = Vec::new();
    for seed in 0..seeds {
        match std::panic::catch_unwind(|| try_seed::<S>(seed)) {
            Ok(runs) => cold_starts += runs - 1,
            Err(_) => failed.push(seed),
        }
    }
    assert_eq!(failed, [0; 0], "these seeds failed");
    println!("{seeds} seeds had {cold_starts} cold starts");
    assert!(cold_starts as u64 >= 2 * seeds);
}

/// Returns how many runs there were.
fn try_seed<S: Scripted<Trip>>(seed: u64) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut rig = Fleet::<S>::running(mark);
    rig.network = Network::new(seed);
    rig.network.weather = Weather { loss: random.f64() / 8.0, repeat: 0.02, stale: 0.03, delay: random.u64(1..=2) };
    for _ in 0..EVENTS {
        disturb(&mut rig, &mut random);
        let longest = random.choice([PERIOD, 8 * PERIOD, SILENCE, SILENCE]).unwrap();
        rig.run(random.u64(..longest));
    }

    // A minority dies, unless the others could not start without it.
    let mut alive = rig.all();
    random.shuffle(&mut alive);
    if rig.boards.iter().all(|board| counts(&board.flash)) {
        rig.cut(&alive.split_off(random.usize(alive.len() / 2 + 1..=alive.len())));
    }
    for at in &alive {
        rig.boards[*at].write_time = 3;
        if rig.boards[*at].driver.is_none() {
            rig.boot(&[*at]);
        }
    }
    rig.network.weather = CALM;
    rig.run(STALEST);
    rig.agree_within(RECOVERY, &alive);
    let stored = rig.store(&alive);
    rig.cut(&alive);
    rig.start(&alive);
    assert!(rig.holds(alive[0], stored));

    rig.assert_nothing_durable_is_lost();
    assert!(rig.errors.iter().all(|error| *error == DriverError::OtherRun), "{:?}", rig.errors);
    rig.runs.len()
}

fn disturb<S: Scripted<Trip>>(rig: &mut Fleet<S>, random: &mut fastrand::Rng) {
    let all = rig.all();
    let at = random.usize(..all.len());
    let some: Vec<usize> = all.iter().copied().filter(|_| random.u8(..3) > 0).collect();
    match random.u8(..12) {
        0..=2 => {
            // A write that is cut may have been complete, with no time left to tell the peers.
            if random.bool() {
                rig.finish_write(at);
            }
            rig.cut(&all);
            rig.boot(&some);
        }
        3 => rig.cut(&[at]),
        4 => rig.boot(&[at]),
        5 | 6 => {
            let off: Vec<usize> = all.into_iter().filter(|at| rig.boards[*at].driver.is_none()).collect();
            rig.boot(&off);
        }
        7 => rig.boards[at].write_time = random.choice([1, 3, 30, 200]).unwrap(),
        // A majority of the flashes must stay sound, or no rule could keep what they held.
        8 if rig.boards.iter().all(|board| counts(&board.flash)) => {
            let flash = &mut rig.boards[at].flash;
            let checkpoint = if random.bool() { flash.before.take() } else { None };
            *flash = Flash { checkpoint, is_other: true, ..Flash::default() };
            rig.boot(&[at]);
        }
        _ => {
            for at in some {
                if let Some(driver) = &mut rig.boards[at].driver {
                    driver.request_checkpoint();
                }
            }
        }
    }
}

fn counts(flash: &Flash) -> bool {
    flash.checkpoint.is_some() && !flash.is_other
}
