//! A deletion of several spans in a growable list.
//!
//! An author names the spans in the list's order. So all but the first and the last are mostly the next visible runs,
//! whole, and one pass over a leaf takes them together. Any other span is looked up by itself.

use super::leaf::Spot;
use super::{Content, Layout, Leaf, Rga, Run, Span};
use crate::clock::MessageId;
use crate::crdt::{Context, Invalid};
use crate::types::storage::{Slots, Storage};

impl<L: Layout, S: Storage> Rga<L, S> {
    /// Passes to `check` each span that the pass does not find in the list.
    pub(super) fn check_spans(
        &self,
        mut spans: &[Span],
        check: impl Fn(&Span) -> Result<(), Invalid>,
    ) -> Result<(), Invalid> {
        while let [span, later @ ..] = spans {
            spans = match self.whole_runs(spans) {
                Some((.., count)) => spans.get(count..).unwrap_or_default(),
                None => {
                    check(span)?;
                    later
                }
            };
        }
        Ok(())
    }

    pub(super) fn delete_spans(&mut self, mut spans: &[Span], context: &Context<'_>) {
        while let [span, later @ ..] = spans {
            let Some((leaf, start, count)) = self.whole_runs(spans) else {
                self.delete(*span, context);
                spans = later;
                continue;
            };
            self.layout.edit(leaf, |leaf| {
                leaf.delete_runs(start, count, context.id());
                None
            });
            spans = spans.get(count..).unwrap_or_default();
        }
    }

    /// If the first spans are consecutive visible runs of one leaf: that leaf, the spot of the first run, and their number.
    #[inline]
    fn whole_runs(&self, spans: &[Span]) -> Option<(usize, Spot, usize)> {
        if Self::FIXED {
            return None;
        }
        let (leaf, start) = self.layout.find(spans.first()?.first)?;
        let visible = self.layout.leaf(leaf)?.runs.iter_from(start.run).filter(|run| run.visible() > 0);
        let count = visible.zip(spans).take_while(|(run, span)| (run.id(0), run.len) == (span.first, span.len)).count();
        (count > 0).then_some((leaf, start, count))
    }
}

impl<R: Slots<Run>, C: Content> Leaf<R, C> {
    /// Deletes `count` visible runs from `start` on, and joins neighbouring tombstones where it can.
    fn delete_runs(&mut self, start: Spot, mut count: usize, by: MessageId) {
        let mut at = start.run;
        let mut deleted = 0;
        while count > 0
            && let Some(run) = self.runs.get_mut(at)
        {
            if run.visible() > 0 {
                count -= 1;
                deleted += run.visible();
                run.delete(by);
            }
            at += 1;
        }
        self.content.cut(self.len, start.before, deleted);
        self.len -= deleted;
        self.hint = Spot { run: at - 1, ..start };
        for next in (start.run.max(1)..=at).rev() {
            if let Some(run) = self.runs.get(next).copied()
                && self.runs.get_mut(next - 1).is_some_and(|previous| previous.absorb(&run, false))
            {
                self.runs.remove(next);
                self.hint.run -= usize::from(next < at);
            }
        }
    }
}
