//! Three controllers on classic CAN at 500 kbit/s, with checkpoints in NOR flash, through 1,000 power cycles.
//!
//! ```text
//! cargo run --example ignition
//! ```
//!
//! The drivers, the CAN ports and the flash stores are the library's. The bus and the chips are simulated, with their
//! real times, and the processors take no time. `board.rs` is the firmware, and `audit.rs` has the checks.
//!
//! It fails if a checkpoint that a majority stored is lost, if an agreed output differs, if a majority does not start, or
//! if the flash holds up a round. With `-- --blocking`, each loop waits for its flash, and that last check fails.

mod audit;
mod board;
mod bus;
mod control;
mod cycle;
#[expect(dead_code, reason = "the tests of the flash store use the rest")]
mod nor;

use std::error::Error;
use std::ops::Range;
use std::process::ExitCode;

use audit::Audit;
use board::{Hardware, RECORD};
use bus::{BITS_PER_MS, Bus};
use control::{CentreLast, Release, TIMING, Together};
use cycle::{Counts, Cycle, World};

const CYCLES: u32 = 1000;
const REPLACED_IN: u32 = 301;
const NEW_SCHEDULE_FROM: u32 = 501;
/// The cycles in which a board is dead, and its place.
const DEAD: [(Range<u32>, usize); 2] = [(101..141, 2), (701..741, 0)];

/// In milliseconds: the most time between two boots, for a start after the last boot, and for a shutdown.
const BOOT_SPREAD: u64 = 3000;
const START_LIMIT: u64 = 2000;
const HOLD_UP: u64 = 250;

/// About how many bytes a board erases and writes from getting power until it has stored a checkpoint.
const BYTES_IN_START: usize = 2 * 4096 + RECORD + 200;

// The life is for a board that runs all day and is restarted ten times. It stores a checkpoint each ten minutes, at each
// shutdown and at each start.
const ENDURANCE: f64 = 100_000.0;
const BOOTS_IN_DAY: f64 = 10.0;
const CHECKPOINTS_IN_DAY: f64 = 24.0 * 6.0 + 2.0 * BOOTS_IN_DAY;

#[derive(Default)]
struct Measured {
    /// For each start that was not cut short, the time from the last board's power to every board's first output.
    start_times: Vec<u64>,
    driving_ms: u64,
    driving_bits: u64,
    /// These are of the long drives alone, since a short one needs no erase but those of its boot.
    erases: u32,
    stored: u32,
}

fn main() -> ExitCode {
    let is_blocking = match std::env::args().nth(1).as_deref() {
        None => false,
        Some("--blocking") => true,
        Some(other) => {
            eprintln!("unknown argument `{other}`; the only one is `--blocking`");
            return ExitCode::FAILURE;
        }
    };
    let hardware = [1, 2, 3].map(Hardware::new);
    let mut world =
        World { hardware, audit: Audit::default(), bus: Bus::default(), is_blocking, counts: Counts::default() };
    let mut measured = Measured::default();
    for number in 1..=CYCLES {
        announce(number);
        let run = if number < NEW_SCHEDULE_FROM { power_cycle::<Together> } else { power_cycle::<CentreLast> };
        if let Err(error) = run(number, &mut world, &mut measured) {
            eprintln!("Cycle {number} FAILED: {error}");
            return ExitCode::FAILURE;
        }
    }
    report(&world, &mut measured);
    ExitCode::SUCCESS
}

fn announce(number: u32) {
    for (cycles, place) in DEAD {
        if number == cycles.start {
            println!("Cycle {number}: board {place} is dead for {} cycles.", cycles.len());
        }
    }
    match number {
        1 => println!("Cycle 1: three new boards start."),
        REPLACED_IN => println!("Cycle {number}: board 1 is replaced by one with an empty flash."),
        NEW_SCHEDULE_FROM => println!("Cycle {number}: all boards get firmware with another schedule."),
        _ => {}
    }
}

fn power_cycle<S: Release>(number: u32, world: &mut World, measured: &mut Measured) -> Result<(), Box<dyn Error>> {
    let mut random = fastrand::Rng::with_seed(number.into());
    if number == REPLACED_IN {
        world.hardware[1] = Hardware::new(4);
        world.audit.note_replaced(1);
    }
    world.audit.begin_cycle(number);
    for hardware in &world.hardware {
        hardware.flash.power_on();
    }
    let spread = if number % 40 == 7 { BOOT_SPREAD } else { 10 };
    let is_dead = |at| DEAD.iter().any(|(cycles, place)| cycles.contains(&number) && *place == at);
    let delays = [0, 1, 2].map(|at| if is_dead(at) { None } else { Some(random.u64(..spread)) });
    let last_boot = delays.into_iter().flatten().max().unwrap_or(0);
    let mut cycle = Cycle::<S>::new(world, delays);

    // In one cycle of five, the engine's crank makes the supply fail while the boards start.
    if number % 5 == 3 {
        fail_supply(&mut cycle, &mut random, BYTES_IN_START);
        cycle.run_until(2 * HOLD_UP, |cycle| cycle.is_dark())?;
        return Ok(());
    }
    if !cycle.run_until(last_boot + START_LIMIT, |cycle| cycle.has_started())? {
        let waits: Vec<_> = cycle.boards().filter_map(|board| Some(board.driver.waiting()?.to_string())).collect();
        return Err(format!("the boards did not start: {waits:?}").into());
    }
    measured.start_times.push(cycle.now - last_boot);
    cycle.run_until(TIMING.period, |_| false)?;
    if number % 100 == 20 {
        drive_far(&mut cycle, measured)?;
    }
    turn_off(&mut cycle, &mut random)
}

/// A drive with 30 checkpoints, so that each flash has to erase while the rounds go on.
fn drive_far<S: Release>(cycle: &mut Cycle<'_, S>, measured: &mut Measured) -> Result<(), Box<dyn Error>> {
    cycle.run_until(10 * TIMING.period, |_| false)?;
    let (time, bits) = (cycle.now, cycle.world.bus.busy_bits());
    let (erases, stored) = (cycle.world.erases(), cycle.world.counts.stored);
    cycle.is_driving = true;
    for _ in 0..30 {
        for board in cycle.boards() {
            board.driver.request_checkpoint();
        }
        cycle.run_until(4 * TIMING.period, |_| false)?;
    }
    cycle.is_driving = false;
    measured.driving_ms += cycle.now - time;
    measured.driving_bits += cycle.world.bus.busy_bits() - bits;
    measured.erases += cycle.world.erases() - erases;
    measured.stored += cycle.world.counts.stored - stored;

    let gap = cycle.world.counts.longest_gap;
    if u128::from(gap) >= nor::ERASE_TIME.as_millis() {
        return Err(format!("a board had no output for {gap} ms, and a period is {} ms", TIMING.period).into());
    }
    Ok(())
}

/// Each board stores a checkpoint, and stays on until a majority has. In one cycle of three the supply fails first.
fn turn_off<S: Release>(cycle: &mut Cycle<'_, S>, random: &mut fastrand::Rng) -> Result<(), Box<dyn Error>> {
    let mut round = 0;
    for board in cycle.boards() {
        round = round.max(board.driver.round());
        board.driver.request_checkpoint();
    }
    if random.u8(..3) == 0 {
        fail_supply(cycle, random, 3 * RECORD / 2);
        cycle.run_until(2 * TIMING.period, |cycle| cycle.is_dark())?;
        return Ok(());
    }
    let is_safe = |cycle: &mut Cycle<'_, S>| {
        // A round may be agreed at one board before the request, and at another after it.
        cycle.boards().all(|board| board.driver.durable_checkpoint().is_some_and(|id| id.round() + 1 >= round))
    };
    if cycle.run_until(HOLD_UP, is_safe)? { Ok(()) } else { Err("the last checkpoint did not become durable".into()) }
}

/// Has each board lose its power at a random one of the next `bytes` bytes that its flash writes or erases.
fn fail_supply<S: Release>(cycle: &mut Cycle<'_, S>, random: &mut fastrand::Rng, bytes: usize) {
    for hardware in &cycle.world.hardware {
        // Half of the cuts are in the last part, which is a checkpoint's write.
        let first = if random.bool() { bytes.saturating_sub(3 * RECORD / 2) } else { 0 };
        hardware.flash.cut_after(random.usize(first..bytes));
    }
}

fn report(world: &World, measured: &mut Measured) {
    let World { audit, counts, .. } = world;
    println!(
        "{CYCLES} power cycles: {} cold starts, {} checkpoints stored, {} cuts in the middle of a write or an erase.",
        audit.cold_starts, counts.stored, counts.torn
    );
    println!(
        "No checkpoint that a majority stored was lost, and {} pairs of agreed outputs were equal.",
        audit.compared
    );
    let times = &mut measured.start_times;
    times.sort();
    println!(
        "From the last board's power to every board's first output took {} ms at the median, and {} ms at worst.",
        times[times.len() / 2],
        times[times.len() - 1]
    );
    println!(
        "{} outputs came while the board's flash was busy. At a period of {} ms, with erases of {} ms, the longest gap was {} ms.",
        counts.outputs_during_flash,
        TIMING.period,
        nor::ERASE_TIME.as_millis(),
        counts.longest_gap
    );

    let per_boot = f64::from(counts.erases_in_boots) / f64::from(counts.boots);
    let per_checkpoint = f64::from(measured.erases) / f64::from(measured.stored);
    let sectors = world.hardware[0].flash.erases();
    let worst_share = f64::from(sectors.iter().copied().fold(0, u32::max)) / f64::from(sectors.iter().sum::<u32>());
    println!(
        "Measured: {per_boot:.2} erases for a boot and {per_checkpoint:.2} for a checkpoint of 1 kB. The most worn of {} sectors had {:.1}% of them.",
        sectors.len(),
        100.0 * worst_share
    );
    let erases_in_day = BOOTS_IN_DAY * per_boot + CHECKPOINTS_IN_DAY * per_checkpoint;
    let years = ENDURANCE / (worst_share * erases_in_day) / 365.25;
    let load = 100.0 * measured.driving_bits as f64 / (measured.driving_ms * BITS_PER_MS) as f64;
    println!(
        "Extrapolated to {BOOTS_IN_DAY} starts a day and a checkpoint each ten minutes, at {ENDURANCE} erases for a sector:"
    );
    println!("64 kB of flash lasts {years:.0} years. The bus's load is {load:.0}% of 500 kbit/s.");
}
