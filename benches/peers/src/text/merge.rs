//! Two replicas each make the first half of a trace, apart, and then sync.

use loro::ExportMode;
use yrs::updates::decoder::Decode;
use yrs::{ReadTxn, Transact};

use super::editors::{Automerge, Diamond, Editor, Loro, OurNode, Yrs};
use super::{Edit, Run};
use crate::measure::timed;

pub(super) trait Merging: Editor {
    /// Gives each, through bytes, what only the other has.
    fn sync(&mut self, other: &mut Self);
}

/// The libraries order concurrent text differently, so the result is its characters, sorted.
pub(super) fn merged<'a, E: Merging>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(move || {
        let [mut a, mut b] = [1, 2].map(|id| {
            let mut editor = E::new(id);
            edits.iter().for_each(|edit| editor.edit(*edit));
            editor.commit();
            editor
        });
        let (cost, (first, second)) = timed(|| {
            a.sync(&mut b);
            (a.text(), b.text())
        });
        Some((cost, if first == second { sorted(&first) } else { "the two differ".into() }))
    })
}

pub(super) fn expected(edits: &[Edit<'_>]) -> String {
    let mut plain = jumprope::JumpRope::new();
    edits.iter().for_each(|edit| edit.apply_to(&mut plain));
    sorted(&plain.to_string().repeat(2))
}

fn sorted(text: &str) -> String {
    let mut characters: Vec<_> = text.chars().collect();
    characters.sort_unstable();
    characters.into_iter().collect()
}

impl Merging for OurNode {
    fn sync(&mut self, other: &mut Self) {
        let (mut frame, mut to, mut from) = (Some(self.0.summary().unwrap()), other, self);
        while let Some(bytes) = frame {
            frame = to.0.receive(&bytes).unwrap().reply;
            (to, from) = (from, to);
        }
    }
}

impl Merging for Diamond {
    fn sync(&mut self, other: &mut Self) {
        let (own, others) = (self.save(), other.save());
        self.receive(&others);
        other.receive(&own);
    }
}

impl Merging for Loro {
    fn sync(&mut self, other: &mut Self) {
        let lacking = |from: &Self, to: &Self| from.1.export(ExportMode::updates(&to.1.oplog_vv())).unwrap();
        let (own, others) = (lacking(self, other), lacking(other, self));
        self.receive(&others);
        other.receive(&own);
    }
}

impl Merging for Yrs {
    fn sync(&mut self, other: &mut Self) {
        let lacking = |from: &Self, to: &Self| from.1.transact().encode_diff_v2(&to.1.transact().state_vector());
        let (own, others) = (lacking(self, other), lacking(other, self));
        for (editor, update) in [(self, others), (other, own)] {
            editor.1.transact_mut().apply_update(yrs::Update::decode_v2(&update).unwrap()).unwrap();
        }
    }
}

impl Merging for Automerge {
    fn sync(&mut self, other: &mut Self) {
        let (own, others) = (self.0.save_after(&[]), other.0.save_after(&[]));
        self.0.load_incremental(&others).unwrap();
        other.0.load_incremental(&own).unwrap();
    }
}
