//! An onlooker that sees every agreed output and every write, and checks the promises.

use std::collections::BTreeMap;

use crate::control::{Memory, Output};

/// A power cycle, and a round of its run. A later one is greater.
type Moment = (u32, u64);

#[derive(Default)]
pub(crate) struct Audit {
    cycle: u32,
    /// The outputs of this power cycle, by round.
    outputs: BTreeMap<u64, Output>,
    /// Every checkpoint that a board has begun to write.
    checkpoints: BTreeMap<Moment, Memory>,
    /// For each board, the checkpoint that it is writing, and the last that it has stored.
    writing: [Option<Moment>; 3],
    stored: [Option<Moment>; 3],
    /// The newest checkpoint that a majority has stored, or passed in the same run.
    safe: Option<Moment>,
    pub(crate) cold_starts: u32,
    pub(crate) compared: u32,
}

impl Audit {
    pub(crate) fn begin_cycle(&mut self, cycle: u32) {
        self.cycle = cycle;
        self.outputs.clear();
        self.writing = [None; 3];
    }

    pub(crate) fn note_replaced(&mut self, place: usize) {
        self.stored[place] = None;
    }

    /// Checks an agreed output, in a run that its driver says began from a checkpoint of the round `origin`.
    pub(crate) fn check(&mut self, round: u64, output: Output, origin: Option<u64>) -> Result<(), String> {
        if self.outputs.is_empty() {
            self.check_start(output.memory, origin)?;
        }
        match self.outputs.insert(round, output) {
            Some(other) if other != output => return Err(format!("round {round} gave {other:?} and {output:?}")),
            Some(_) => self.compared += 1,
            None => {}
        }
        Ok(())
    }

    /// Notes that a board has begun to write the state of an agreed round.
    pub(crate) fn note_writing(&mut self, place: usize, round: u64, output: Output) {
        self.checkpoints.insert((self.cycle, round), output.memory);
        self.writing[place] = Some((self.cycle, round));
    }

    pub(crate) fn note_stored(&mut self, place: usize) {
        // The write of a cold start holds the same state again.
        let Some(moment) = self.writing[place].take() else { return };
        self.stored[place] = Some(moment);
        let mut of_this_run: Vec<_> = self.stored.into_iter().flatten().filter(|one| one.0 == self.cycle).collect();
        of_this_run.sort();
        self.safe = self.safe.max(of_this_run.into_iter().nth_back(1));
    }

    /// No controller changes the memory before a round is agreed, so the first agreed round shows what the run began with.
    fn check_start(&mut self, memory: Memory, origin: Option<u64>) -> Result<(), String> {
        self.cold_starts += u32::from(origin.is_some());
        let Some(safe) = self.safe else { return Ok(()) };
        if self.checkpoints.range(safe..).any(|((_, round), one)| Some(*round) == origin && *one == memory) {
            return Ok(());
        }
        Err(format!(
            "a majority stored {:?} in cycle {}, and the run began with {memory:?}",
            self.checkpoints[&safe], safe.0
        ))
    }
}
