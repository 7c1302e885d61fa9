//! Runs three boards under QEMU, and carries the bytes between their UARTs, dropping and damaging some. It kills one,
//! resets another, and cuts the power of all. Their outputs of each round must be equal, and they must keep their gain.
//!
//! `boards FIRMWARE FLASH_BYTES`

mod board;

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use board::{Board, Input, Output, Wires};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The rounds that the boards must agree on in each stage.
const ROUNDS: usize = 20;
const PATIENCE: Duration = Duration::from_secs(90);
const RAM: u32 = 24 * 1024;
const OUT_OF_RANGE: u32 = 5_000;
const GAIN: u32 = 0xca11;
/// The capacity of the log of faults.
const FAULTS: u32 = 32;

/// What the boards have printed.
struct Audit {
    outputs: Receiver<(usize, Output)>,
    /// The least room that a board's stack has had left.
    stack_left: u32,
}

impl Audit {
    /// Waits until these boards have shared enough rounds whose output `is_wanted`. Returns the first output of any.
    fn agree(&mut self, places: &[usize], is_wanted: impl Fn(&Output) -> bool) -> Outcome<Output> {
        let deadline = Instant::now() + PATIENCE;
        let mut rounds = BTreeMap::<u32, Vec<(usize, Output)>>::new();
        let mut first = None;
        let mut shared = 0;
        while shared < ROUNDS {
            let Ok((place, output)) = self.outputs.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            else {
                let last = rounds.last_key_value();
                return Err(format!("boards {places:?} make no progress after {last:?}").into());
            };
            first.get_or_insert(output);
            self.stack_left = self.stack_left.min(output.stack_left);
            let round = rounds.entry(output.round).or_default();
            if round.iter().any(|(_, other)| other.agreed() != output.agreed()) {
                return Err(format!("board {place} gives {output:?}, against {round:?}").into());
            }
            round.push((place, output));
            let is_shared = places.iter().all(|place| round.iter().any(|(by, _)| by == place));
            shared += usize::from(places.contains(&place) && is_shared && is_wanted(&output));
        }
        first.ok_or("no board has given an output".into())
    }

    /// Forgets the outputs of a run that has ended, since the next may use the numbers of its rounds again.
    fn forget(&mut self) {
        self.outputs.try_iter().count();
    }
}

fn main() -> Outcome<()> {
    let [_, firmware, flash] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: boards FIRMWARE FLASH_BYTES".into());
    };
    let wires = Wires::default();
    let (sender, outputs) = channel();
    let mut audit = Audit { outputs, stack_left: RAM };
    let mut boards = (0..3).map(|place| Board::new(firmware, place, &wires, &sender)).collect::<Outcome<Vec<_>>>()?;
    let is_calibrated = |output: &Output| output.gain == GAIN && output.faults == FAULTS;

    for (board, pressure) in boards.iter_mut().zip([OUT_OF_RANGE, 530, 530]) {
        board.set(Input::Pressure, pressure)?;
        board.power_on()?;
    }
    boards[1].set(Input::NewGain, GAIN)?;
    audit.agree(&[0, 1, 2], is_calibrated)?;
    println!("Three blank boards have founded the group. One was given a gain, and the log of faults is full.");

    // From here on no reading is a fault, so only a snapshot or a checkpoint can fill a board's log.
    for (board, pressure) in boards.iter().zip([500, 530, 500]) {
        board.set(Input::Pressure, pressure)?;
    }
    boards[1].power_off()?;
    audit.agree(&[0, 2], |output| is_calibrated(output) && output.pressure == 500)?;
    println!("That board has been killed, and the other two agree without it.");
    boards[1].power_on()?;
    boards[2].set(Input::Pressure, 520)?;
    audit.agree(&[0, 1, 2], |output| is_calibrated(output) && output.pressure == 520)?;
    println!("It has booted again, and is back.");

    for board in &boards {
        board.set(Input::IgnitionWentOff, 1)?;
    }
    audit.agree(&[0, 1, 2], is_calibrated)?;
    for board in &mut boards {
        board.power_off()?;
    }
    audit.forget();
    for board in &mut boards {
        board.power_on()?;
    }
    if !is_calibrated(&audit.agree(&[0, 1, 2], |_| true)?) {
        return Err("the boards have lost their gain or their log with the power".into());
    }
    println!("The ignition has gone off, and all have lost power. They are back with their gain and their log.");

    boards[0].power_off()?;
    boards[1].power_off()?;
    boards[1].power_on()?;
    audit.forget();
    audit.agree(&[1, 2], is_calibrated)?;
    println!("One has died and a second was reset. The third has reset itself, and those two have started cold.");

    let spoilt = wires.spoilt();
    if audit.stack_left == 0 || spoilt == 0 {
        return Err("a stack has overflowed, or the wires have spoilt nothing".into());
    }
    println!("{spoilt} bytes were dropped or damaged.");
    println!("The firmware takes {flash} bytes of flash, and {} of RAM with its stack.", RAM - audit.stack_left);
    Ok(())
}
