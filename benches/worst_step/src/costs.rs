//! The figures of one scenario, which make a row of the table.

use core::fmt;

/// What is counted, in the order of the table's columns.
#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    /// A `step`, and the calls of `next_frame` that follow it.
    Step,
    Receive,
    Checkpoint,
    NoteStored,
    LoadCheckpoint,
    /// All of one member's calls in one millisecond.
    Tick,
}

#[derive(Clone, Copy, Default)]
pub struct Costs {
    worst: [u32; Work::Tick as usize + 1],
    ticks: u64,
    sum_of_ticks: u64,
}

impl Costs {
    pub const HEADING: &str = "\
        | Scenario | `step` | `receive` | `checkpoint` | `note_stored` | `load_checkpoint` | Worst tick | Mean tick |\n\
        |---|--:|--:|--:|--:|--:|--:|--:|";

    pub fn note(&mut self, work: Work, instructions: u32) {
        let worst = &mut self.worst[work as usize];
        *worst = instructions.max(*worst);
        if work == Work::Tick {
            self.ticks += 1;
            self.sum_of_ticks += u64::from(instructions);
        }
    }
}

impl fmt::Display for Costs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for worst in self.worst {
            write!(f, "{worst} | ")?;
        }
        write!(f, "{} |", self.sum_of_ticks / self.ticks)
    }
}
