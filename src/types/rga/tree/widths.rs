//! Offsets in a text, counted in characters, bytes and UTF-16 units.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Child, Tree, add};

/// The length of some text in each of the three.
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
        let (mut stale, uncounted) = (self.path(self.cursor.0).collect::<Vec<_>>(), self.uncounted_surplus());
        let (mut at, mut before) = (self.root, Widths::default());
        loop {
            let (branch, stale) = (&self.branches[at], stale.pop().filter(|link| link.branch as usize == at));
            let mut holder = None;
            for (slot, Child { node, visible, surplus, .. }) in branch.children.iter().enumerate() {
                let after = match stale.is_some_and(|link| link.slot as usize == slot) {
                    true => before.and(visible.wrapping_add(self.uncounted), add(*surplus, uncounted)),
                    false => before.and(*visible, *surplus),
                };
                if unit(&after) > offset {
                    holder = Some(*node);
                    break;
                }
                before = after;
            }
            let Some(node) = holder else { return before };
            if branch.has_leaves {
                let pass = |before: Widths, next: char| {
                    let after = before.and(1, [next.len_utf8() - 1, next.len_utf16() - 1]);
                    if unit(&after) > offset { Err(before) } else { Ok(after) }
                };
                return self.leaves[node].leaf.content.chars().try_fold(before, pass).unwrap_or_else(|last| last);
            }
            at = node;
        }
    }
}
