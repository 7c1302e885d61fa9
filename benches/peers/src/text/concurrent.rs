//! A replica that has nothing takes in the whole history of a concurrent trace.

use std::cell::LazyCell;

use causeproof::clock::ReplicaId;
use loro::ExportMode;

use super::editors::{Automerge, Diamond, Editor, Loro, OurNode, Yrs};
use super::{Edit, Run, edits_of_patches};
use crate::measure::timed;
use crate::trace::Trace;

type Frames = Vec<Vec<u8>>;

/// Edits that one agent makes in a row. It receives nothing between them, and no other agent builds on a part of them.
pub(super) struct Stretch<'a> {
    agent: usize,
    /// The earlier stretches that the agent must be given first, oldest first.
    lacking: Vec<usize>,
    edits: Vec<Edit<'a>>,
}

/// The agents of a trace have the ids from 1 to `agents`, and the reader has the next.
pub(super) trait History: Editor {
    fn member(id: u64, _agents: u64) -> Self {
        Self::new(id)
    }

    fn edits_to_frames(&mut self, edits: &[Edit<'_>]) -> Frames {
        edits.iter().map(|edit| self.edit_to_frame(*edit)).collect()
    }

    /// What this editor sends to a reader that has nothing.
    fn whole_history(&mut self, _agents: u64) -> Frames {
        vec![self.save()]
    }

    /// A new reader that has taken in those frames.
    fn reader_of(frames: &Frames, _agents: u64) -> Self {
        Self::load(&frames[0])
    }
}

/// Only the reader's work is measured: decoding, merging and reading the text.
pub(super) fn taken_in<'a, E: History>(stretches: &'a [Stretch<'a>], agents: u64) -> Run<'a> {
    let frames = LazyCell::new(move || replayed::<E>(stretches, agents).whole_history(agents));
    Box::new(move || {
        let frames = &*frames;
        let (cost, (text, _reader)) = timed(|| {
            let mut reader = E::reader_of(frames, agents);
            (reader.text(), reader)
        });
        Some((cost, text))
    })
}

/// Joins the transactions of a trace into the longest stretches that keep its concurrency.
pub(super) fn stretches_of(trace: &Trace) -> Vec<Stretch<'_>> {
    let transactions = &trace.transactions;
    let mut ends_a_stretch = vec![false; transactions.len()];
    for transaction in transactions {
        for agent in 0..trace.agents {
            if let Some(last) = transaction.lacking.iter().rfind(|at| transactions[**at].agent == agent) {
                ends_a_stretch[*last] = true;
            }
        }
    }

    // The first stretch writes the starting text, and each other agent is given it before its own first stretch.
    let start = if trace.start_content.is_empty() { vec![] } else { vec![Edit::Insert(0, &trace.start_content)] };
    let mut stretches = vec![Stretch { agent: 0, lacking: Vec::new(), edits: start }];
    let mut stretch_of = Vec::<usize>::new();
    let mut latest: Vec<Option<usize>> = vec![None; trace.agents];
    for (at, transaction) in transactions.iter().enumerate() {
        let agent = transaction.agent;
        let previous = latest[agent].replace(at);
        let stretch = match previous {
            Some(previous) if !ends_a_stretch[previous] && transaction.lacking.is_empty() => stretch_of[previous],
            _ => {
                let mut lacking: Vec<_> = transaction.lacking.iter().map(|at| stretch_of[*at]).collect();
                if previous.is_none() && agent != 0 {
                    lacking.push(0);
                }
                lacking.sort_unstable();
                lacking.dedup();
                stretches.push(Stretch { agent, lacking, edits: Vec::new() });
                stretches.len() - 1
            }
        };
        stretches[stretch].edits.extend(edits_of_patches(transaction.patches.iter()));
        stretch_of.push(stretch);
    }
    stretches
}

/// Makes the edits with an editor for each agent, and returns the first editor once it has been given them all.
fn replayed<E: History>(stretches: &[Stretch<'_>], agents: u64) -> E {
    let mut editors: Vec<_> = (1..=agents).map(|id| E::member(id, agents)).collect();
    let mut frames = Vec::<Frames>::new();
    let mut is_at_first: Vec<_> = stretches.iter().map(|stretch| stretch.agent == 0).collect();
    for Stretch { agent, lacking, edits } in stretches {
        let editor = &mut editors[*agent];
        for &earlier in lacking {
            frames[earlier].iter().for_each(|frame| editor.receive(frame));
            is_at_first[earlier] |= *agent == 0;
        }
        frames.push(editor.edits_to_frames(edits));
    }
    let mut first = editors.swap_remove(0);
    for (frames, is_held) in frames.iter().zip(is_at_first) {
        if !is_held {
            frames.iter().for_each(|frame| first.receive(frame));
        }
    }
    first
}

impl History for OurNode {
    fn member(id: u64, agents: u64) -> Self {
        let founders: Vec<_> = (1..=agents + 1).map(ReplicaId::new).collect();
        Self::of(ReplicaId::new(id), &founders)
    }

    /// Its side of a sync that the reader starts.
    fn whole_history(&mut self, agents: u64) -> Frames {
        let mut reader = Self::member(agents + 1, agents);
        let mut frames = Vec::new();
        let mut request = Some(reader.0.summary().unwrap());
        while let Some(answer) = request.and_then(|request| self.0.receive(&request).unwrap().reply) {
            request = reader.0.receive(&answer).unwrap().reply;
            frames.push(answer);
        }
        frames
    }

    fn reader_of(frames: &Frames, agents: u64) -> Self {
        let mut reader = Self::member(agents + 1, agents);
        std::hint::black_box(reader.0.summary().unwrap());
        frames.iter().for_each(|frame| reader.receive(frame));
        reader
    }
}

impl History for Diamond {}

impl History for Yrs {}

/// It is sent its updates, as in a sync. Its snapshot holds the merged text, and is the work of `text-load`.
impl History for Loro {
    fn whole_history(&mut self, _agents: u64) -> Frames {
        vec![self.1.export(ExportMode::all_updates()).unwrap()]
    }

    fn reader_of(frames: &Frames, agents: u64) -> Self {
        let mut reader = Self::new(agents + 1);
        reader.receive(&frames[0]);
        reader
    }
}

/// A stretch is one commit. The other peers join consecutive edits by themselves.
impl History for Automerge {
    fn edits_to_frames(&mut self, edits: &[Edit<'_>]) -> Frames {
        let Some((last, earlier)) = edits.split_last() else { return Vec::new() };
        earlier.iter().for_each(|edit| self.edit(*edit));
        vec![self.edit_to_frame(*last)]
    }
}
