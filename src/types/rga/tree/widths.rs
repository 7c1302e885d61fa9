//! Offsets in a text, counted in characters, bytes and UTF-16 units.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Child, Tree, add};

/// The length of some text in characters, bytes and UTF-16 units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Widths {
    pub(crate) chars: usize,
    pub(crate) bytes: usize,
    pub(crate) utf16: usize,
}

impl Widths {
    fn and(self, chars: usize, [bytes, utf16]: [usize; 2]) -> Self {
        Self { chars: self.chars + chars, bytes: self.bytes + chars + bytes, utf16: self.utf16 + chars + utf16 }
    }
}

impl Tree<String> {
    /// The longest start of the text that takes at most `offset` of a unit.
    pub(crate) fn measure(&self, unit: fn(&Widths) -> usize, offset: usize) -> Widths {
        let mut stale = self.path(self.cursor.0).collect::<Vec<_>>();
        let uncounted = self.uncounted_surplus();
        let mut at = self.root;
        let mut before = Widths::default();
        loop {
            let branch = &self.branches[at];
            let stale = stale.pop().filter(|link| link.branch as usize == at);
            let mut holder = None;
            for (slot, Child { node, visible, surplus, .. }) in branch.children.iter().enumerate() {
                let after = if stale.is_some_and(|link| link.slot as usize == slot) {
                    before.and(visible.wrapping_add(self.uncounted), add(*surplus, uncounted))
                } else {
                    before.and(*visible, *surplus)
                };
                if unit(&after) > offset {
                    holder = Some(*node);
                    break;
                }
                before = after;
            }
            let Some(node) = holder else { return before };
            if branch.has_leaves {
                for next in self.leaves[node].leaf.content.chars() {
                    let after = before.and(1, [next.len_utf8() - 1, next.len_utf16() - 1]);
                    if unit(&after) > offset {
                        break;
                    }
                    before = after;
                }
                return before;
            }
            at = node;
        }
    }
}
