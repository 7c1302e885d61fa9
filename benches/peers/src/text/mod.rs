//! The text cases. Each insertion and each deletion is a message of its own.

mod concurrent;
mod editors;
pub(crate) mod members;
mod merge;

use std::cell::LazyCell;

use editors::{Automerge, Cola, Diamond, Editor, Loro, OurNode, Ours, Yrs};

use self::concurrent::{stretches_of, taken_in};
use self::merge::merged;
use crate::measure::{Entrant, numbers, patiently, race, timed, weighed};
use crate::report::{Report, Unit};
use crate::trace::{Patch, Trace};

const REVERSED: usize = 100_000;

/// Positions and lengths count Unicode scalar values.
#[derive(Clone, Copy)]
enum Edit<'a> {
    Insert(usize, &'a str),
    Delete(usize, usize),
}

/// One entrant for each library that can make these edits.
macro_rules! entrants {
    ($case:ident, $edits:expr) => {
        entrants!($case, $edits, Ours, Diamond, Cola, Loro, Yrs, Automerge)
    };
    ($case:ident, $edits:expr, $($editor:ident),+) => {
        [$($editor::can_make($edits).then(|| ($editor::NAME, $case::<$editor>($edits)))),+].into_iter().flatten().collect()
    };
}

type Run<'a> = Box<dyn FnMut() -> Option<(f64, String)> + 'a>;

pub(crate) fn run(report: &mut Report, name: &str, trace: &Trace) -> Result<(), String> {
    let (edits, end) = (&edits_of(trace), &trace.end_content);
    let mut case = |case, unit, turns, entrants: Vec<Entrant<'_, String>>| {
        report.case(case, name, unit, || race(turns, end, entrants))
    };
    case("text-local", Unit::Seconds, 21, entrants!(local, edits))?;
    case("text-remote", Unit::Seconds, 21, entrants!(remote, edits))?;
    case("text-heap", Unit::Bytes, 1, entrants!(heap, edits))?;
    case("text-snapshot", Unit::Bytes, 1, entrants!(snapshot, edits))?;
    case("text-load", Unit::Seconds, 41, entrants!(load, edits))?;
    // cola keeps no history, so it could not serve a later sync.
    case("node-local", Unit::Seconds, 15, entrants!(framed, edits, OurNode, Diamond, Loro, Yrs, Automerge))?;
    case("node-remote", Unit::Seconds, 15, entrants!(remote, edits, OurNode, Diamond, Loro, Yrs, Automerge))?;
    case("node-save", Unit::Bytes, 1, entrants!(snapshot, edits, OurNode, Diamond, Loro, Yrs, Automerge))?;
    case("one-commit-heap", Unit::Bytes, 1, entrants!(heap_at_once, edits))?;
    let half = &edits[..edits.len() / 2];
    report.case("text-merge", name, Unit::Seconds, || {
        race(15, &merge::expected(half), entrants!(merged, half, OurNode, Diamond, Loro, Yrs, Automerge))
    })
}

/// Every library must read the trace's own final text, so a trace whose text depends on a tie-break is an error.
pub(crate) fn run_concurrent(report: &mut Report, name: &str, trace: &Trace) -> Result<(), String> {
    report.case("text-concurrent", name, Unit::Seconds, || {
        let (stretches, agents) = (&stretches_of(trace), trace.agents as u64);
        let mut entrants = vec![
            (OurNode::NAME, taken_in::<OurNode>(stretches, agents)),
            (Diamond::NAME, taken_in::<Diamond>(stretches, agents)),
            (Loro::NAME, taken_in::<Loro>(stretches, agents)),
            (Automerge::NAME, taken_in::<Automerge>(stretches, agents)),
        ];
        if Yrs::can_make(&edits_of(trace)) {
            entrants.push((Yrs::NAME, taken_in::<Yrs>(stretches, agents)));
        }
        race(21, &trace.end_content, entrants)
    })
}

/// Runs on the start of each trace that is long enough, and on seeded typing. diamond-types holds no early message.
pub(crate) fn run_reverse(report: &mut Report, traces: &[(String, Trace)]) -> Result<(), String> {
    let inputs =
        traces.iter().map(|(name, trace)| (name.as_str(), edits_of(trace))).chain([("seeded typing", typing())]);
    for (name, edits) in inputs.filter(|(_, edits)| edits.len() >= REVERSED) {
        let edits = &edits[..REVERSED];
        report.case("reverse", name, Unit::Seconds, || {
            let mut plain = jumprope::JumpRope::new();
            edits.iter().for_each(|edit| edit.apply_to(&mut plain));
            race(15, &plain.to_string(), entrants!(reverse, edits, Ours, Cola, Loro, Yrs, Automerge))
        })?;
    }
    Ok(())
}

fn local<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(|| {
        let (cost, made) = timed(|| written::<E>(edits).map(|mut editor| (editor.text(), editor)));
        Some((cost, made?.0))
    })
}

fn framed<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(move || {
        let mut editor = E::new(1);
        let send = |editor: &mut E| patiently(edits, |edit| drop(std::hint::black_box(editor.edit_to_frame(*edit))));
        let (cost, text) = timed(|| send(&mut editor).map(|()| editor.text()));
        Some((cost, text?))
    })
}

fn remote<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    let frames = LazyCell::new(|| frames::<E>(edits));
    Box::new(move || {
        let (frames, mut editor) = (frames.as_ref()?, E::new(2));
        let (cost, text) = timed(|| patiently(frames, |frame| editor.receive(frame)).map(|()| editor.text()));
        Some((cost, text?))
    })
}

fn reverse<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    let frames = LazyCell::new(|| frames::<E>(edits));
    Box::new(move || E::receive_in_any_order(frames.as_ref()?.iter().rev()))
}

/// Of the document that `text-local` makes.
fn heap<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(|| {
        let (bytes, mut editor) = weighed(|| committed::<E>(edits.chunks(1)));
        Some((bytes, editor.text()))
    })
}

/// A library that has commits makes only one, so it has one message for the whole trace.
fn heap_at_once<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(move || {
        let (bytes, mut editor) = weighed(|| committed::<E>([edits]));
        Some((bytes, editor.text()))
    })
}

/// One commit gives a library that has commits its smallest and quickest document.
fn snapshot<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    Box::new(move || {
        let bytes = committed::<E>([edits]).save();
        Some((bytes.len() as f64, E::load(&bytes).text()))
    })
}

/// A library that loads lazily has to do the work when it makes its first edit, so the time includes one.
fn load<'a, E: Editor>(edits: &'a [Edit<'a>]) -> Run<'a> {
    let bytes = LazyCell::new(move || committed::<E>([edits]).save());
    Box::new(move || {
        let bytes = &*bytes;
        let (cost, mut editor) = timed(|| {
            let mut editor = E::load(bytes);
            editor.edit(Edit::Insert(0, "#"));
            editor.commit();
            editor
        });
        Some((cost, editor.text().strip_prefix('#').unwrap_or("the edit is missing").into()))
    })
}

fn written<E: Editor>(edits: &[Edit<'_>]) -> Option<E> {
    let mut editor = E::new(1);
    patiently(edits, |edit| {
        editor.edit(*edit);
        editor.commit();
    })?;
    Some(editor)
}

/// No library is stopped here, since a slow one may well be the smallest.
fn committed<'a, E: Editor>(commits: impl IntoIterator<Item = &'a [Edit<'a>]>) -> E {
    let mut editor = E::new(1);
    for edits in commits {
        edits.iter().for_each(|edit| editor.edit(*edit));
        editor.commit();
    }
    editor
}

fn frames<E: Editor>(edits: &[Edit<'_>]) -> Option<Vec<Vec<u8>>> {
    let (mut editor, mut frames) = (E::new(1), Vec::new());
    patiently(edits, |edit| frames.push(editor.edit_to_frame(*edit))).map(|()| frames)
}

fn edits_of(trace: &Trace) -> Vec<Edit<'_>> {
    let start = (!trace.start_content.is_empty()).then_some(Edit::Insert(0, &trace.start_content));
    start.into_iter().chain(edits_of_patches(trace.patches())).collect()
}

fn edits_of_patches<'a>(patches: impl Iterator<Item = &'a Patch>) -> impl Iterator<Item = Edit<'a>> {
    let both = patches
        .flat_map(|patch| [Edit::Delete(patch.position, patch.deleted), Edit::Insert(patch.position, &patch.inserted)]);
    both.filter(|edit| !matches!(edit, Edit::Insert(_, "") | Edit::Delete(_, 0)))
}

/// Keystrokes at a cursor, one in five a backspace, with a jump after every 30 or so.
fn typing() -> Vec<Edit<'static>> {
    let (mut len, mut cursor) = (0, 0);
    let keystroke = |number: u64| {
        if number.is_multiple_of(30) {
            cursor = (number >> 32) as usize % (len + 1);
        }
        if cursor > 0 && (number >> 8).is_multiple_of(5) {
            (len, cursor) = (len - 1, cursor - 1);
            return Edit::Delete(cursor, 1);
        }
        (len, cursor) = (len + 1, cursor + 1);
        Edit::Insert(cursor - 1, &"etaoin shrdlu"[(number >> 16) as usize % 13..][..1])
    };
    numbers().take(REVERSED).map(keystroke).collect()
}

impl Edit<'_> {
    fn apply_to(self, rope: &mut jumprope::JumpRope) {
        match self {
            Self::Insert(at, text) => rope.insert(at, text),
            Self::Delete(at, count) => rope.remove(at..at + count),
        }
    }
}
