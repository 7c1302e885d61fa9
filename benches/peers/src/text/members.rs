//! What one edit costs in a document that has had many members.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::Identity;

use super::Edit;
use super::editors::{Automerge, Editor, Loro, OurNode, Yrs};
use crate::measure::{Entrant, numbers, race, timed};
use crate::report::{Report, Unit};

const VISITORS: usize = 2_000;
const PRESENT: usize = 1_000;
const EDITS: usize = 600;

/// An editor of a document in which others have each typed one character.
trait Shared: Editor {
    /// Two editors. The others have left.
    fn after_visitors(visitors: usize) -> Vec<Self> {
        Self::among(visitors, 2)
    }

    /// Some editors, beside others that are still there. A library that has no members knows no difference.
    fn among(others: usize, editors: usize) -> Vec<Self> {
        // The ids of yrs have 53 bits.
        let mut ids = numbers().map(|number| number >> 11);
        let frames: Vec<_> = ids.by_ref().take(others).map(|id| Self::new(id).edit_to_frame(KEYSTROKE)).collect();
        let mut editors: Vec<_> = ids.take(editors).map(Self::new).collect();
        editors.iter_mut().for_each(|editor| frames.iter().for_each(|frame| editor.receive(frame)));
        editors
    }
}

impl Shared for Yrs {}

impl Shared for Loro {
    fn among(others: usize, editors: usize) -> Vec<Self> {
        in_turn(others, editors, |editor: &mut Self, id| editor.1.set_peer_id(id).unwrap())
    }
}

impl Shared for Automerge {
    fn among(others: usize, editors: usize) -> Vec<Self> {
        in_turn(others, editors, |editor: &mut Self, id| _ = editor.0.set_actor(id.to_le_bytes().into()))
    }
}

/// As `among`, for a library that takes minutes to merge so many concurrent edits: one document changes hands.
fn in_turn<E: Editor>(others: usize, editors: usize, hand_to: impl Fn(&mut E, u64)) -> Vec<E> {
    let (mut document, mut ids) = (E::new(1), numbers());
    for id in ids.by_ref().take(others) {
        hand_to(&mut document, id);
        document.edit(KEYSTROKE);
        document.commit();
    }
    let save = document.save();
    let start = |id| {
        let mut editor = E::load(&save);
        hand_to(&mut editor, id);
        editor
    };
    ids.take(editors).map(start).collect()
}

impl Shared for OurNode {
    fn after_visitors(visitors: usize) -> Vec<Self> {
        let mut editors = Self::among(0, 2);
        let [Self(server), Self(laptop)] = editors.as_mut_slice() else { unreachable!() };
        for id in numbers().skip(2).take(visitors).map(ReplicaId::new) {
            let join = server.welcome(id).unwrap();
            let visitor =
                Node::from_snapshot(&server.snapshot().unwrap(), DocumentId::DEFAULT, Identity::assume_unused(id));
            let edit = Self(visitor.unwrap()).edit_to_frame(KEYSTROKE);
            server.receive(&edit).unwrap();
            [join, edit, server.retire(id).unwrap()].iter().for_each(|frame| drop(laptop.receive(frame).unwrap()));
            server.receive(&laptop.acknowledge().unwrap().unwrap()).unwrap();
            [&mut *server, laptop].into_iter().for_each(Node::compact);
        }
        editors
    }

    fn among(others: usize, editors: usize) -> Vec<Self> {
        let ids: Vec<_> = numbers().take(editors + others).map(ReplicaId::new).collect();
        let frames: Vec<_> = ids[editors..].iter().map(|id| Self::of(*id, &ids).edit_to_frame(KEYSTROKE)).collect();
        let mut editors: Vec<_> = ids[..editors].iter().map(|id| Self::of(*id, &ids)).collect();
        editors.iter_mut().for_each(|editor| frames.iter().for_each(|frame| editor.receive(frame)));
        editors
    }
}

const KEYSTROKE: Edit<'_> = Edit::Insert(0, "x");

pub(crate) fn run(report: &mut Report) -> Result<(), String> {
    for (unit, in_bytes) in [(Unit::Each(EDITS), false), (Unit::Bytes, true)] {
        let [visited, crowded, fresh] = match in_bytes {
            true => ["members-left-bytes", "members-here-bytes", "members-fresh-bytes"],
            false => ["members-left", "members-here", "members-fresh"],
        };
        macro_rules! all {
            ($make:ident $arguments:tt) => {
                all!($make $arguments, OurNode, Yrs, Loro, Automerge)
            };
            ($make:ident $arguments:tt, $($editor:ident),+) => {
                vec![$(typing($editor::NAME, $editor::$make $arguments, in_bytes)),+]
            };
        }
        let turns = if in_bytes { 1 } else { 15 };
        report.case(visited, "2,000 have left", unit, || race(turns, &EDITS, all!(after_visitors(VISITORS))))?;
        report.case(fresh, "2,000 have left", unit, || {
            let both = [(OurNode::NAME, VISITORS), ("a fresh document", 0)];
            race(turns, &EDITS, both.map(|(name, count)| typing(name, OurNode::after_visitors(count), in_bytes)).into())
        })?;
        report.case(crowded, "1,000 are present", unit, || race(turns, &EDITS, all!(among(PRESENT - 3, 3))))?;
    }
    Ok(())
}

/// The editors type at the end in turn, and each of the others receives each frame. The cost is the time, or the
/// longest frame. The result is how much longer the text has become at the last of them.
fn typing<E: Editor>(name: &'static str, mut editors: Vec<E>, in_bytes: bool) -> Entrant<'static, usize> {
    let type_all = |editors: &mut [E], len: usize, edits: usize| {
        let lens = (0..edits).map(|turn| {
            let author = turn % editors.len();
            let frame = editors[author].edit_to_frame(Edit::Insert(len + turn, "x"));
            editors.iter_mut().enumerate().filter(|(at, _)| *at != author).for_each(|(_, other)| other.receive(&frame));
            frame.len()
        });
        lens.max().unwrap_or(0)
    };
    // In its first edit each has newly heard from everyone.
    let (len, count) = (editors[0].text().len(), editors.len());
    type_all(&mut editors, len, count);
    let run = move || {
        let len = editors[0].text().len();
        let (time, longest) = timed(|| type_all(&mut editors, len, EDITS));
        Some((if in_bytes { longest as f64 } else { time }, editors.last_mut()?.text().len() - len))
    };
    (name, Box::new(run))
}
