//! What each rejected program would have done. Lessons that try one mistake in several ways share a run.

use super::unchecked::Op::{Add, Count, Paint, Remove};
use super::unchecked::Run;

/// A run, and two replicas that read differently at its end.
pub(crate) struct Divergence {
    pub(crate) run: Run,
    pub(crate) between: [&'static str; 2],
}

fn between(first: &'static str, second: &'static str, run: Run) -> Divergence {
    Divergence { run, between: [first, second] }
}

fn trim_up() -> Run {
    Run::counter(&["Left", "Centre", "Right"]).write("Left", "up", Count(5))
}

fn up_and_down() -> Run {
    trim_up().write("Right", "down", Count(-2))
}

fn add_milk() -> Run {
    Run::set(&["Ada", "Ben", "Cy"]).write("Ada", "add", Add("milk"))
}

fn five() -> Run {
    Run::counter(&["Ada", "Ben"]).write("Ada", "five", Count(5))
}

pub(super) fn twice() -> Divergence {
    between("Left", "Centre", trim_up().apply("Centre", "up").apply("Centre", "up"))
}

pub(super) fn twice_at_the_author() -> Divergence {
    between("Left", "Centre", trim_up().apply("Centre", "up").apply("Left", "up"))
}

pub(super) fn twice_in_a_later_round() -> Divergence {
    between("Centre", "Right", trim_up().apply("Centre", "up").apply("Right", "up").apply("Centre", "up"))
}

pub(super) fn twice_in_a_schedule() -> Divergence {
    let run = Run::counter(&["Left", "Centre", "Right"]).write("Left", "first", Count(5));
    let run = run.write("Left", "second", Count(1)).apply("Centre", "first").apply("Centre", "first");
    between("Left", "Centre", run.apply("Centre", "second"))
}

pub(super) fn twice_as_a_pair() -> Divergence {
    let run = up_and_down().apply("Centre", "up").apply("Centre", "up");
    between("Left", "Centre", run.apply("Centre", "down").apply("Left", "down"))
}

pub(super) fn overtaken() -> Divergence {
    between("Ada", "Ben", add_milk().write("Ada", "remove", Remove("milk")).apply("Ben", "remove").apply("Ben", "add"))
}

pub(super) fn overtaken_at_a_third() -> Divergence {
    between("Ada", "Cy", add_milk().write("Ada", "remove", Remove("milk")).apply("Cy", "remove").apply("Cy", "add"))
}

pub(super) fn gap() -> Divergence {
    let run = add_milk().apply("Ben", "add").write("Ben", "remove", Remove("milk"));
    between("Ben", "Cy", run.apply("Cy", "remove").apply("Cy", "add"))
}

pub(super) fn stray(from: &'static str, name: &'static str, amount: i64) -> Divergence {
    let run = Run::counter(&["Left", "Centre"]).stranger(from);
    between("Left", "Centre", run.write(from, name, Count(amount)).apply("Centre", name))
}

pub(super) fn one_undelivered() -> Divergence {
    between("Left", "Right", up_and_down().apply("Left", "down"))
}

pub(super) fn both_undelivered() -> Divergence {
    between("Left", "Right", up_and_down())
}

pub(super) fn five_twice() -> Divergence {
    between("Ada", "Ben", five().apply("Ben", "five").apply("Ben", "five"))
}

pub(super) fn five_twice_at_the_author() -> Divergence {
    between("Ada", "Ben", five().apply("Ada", "five").apply("Ben", "five"))
}

pub(super) fn one_cell() -> Divergence {
    let run = Run::cells(&["Ada", "Ben"]).write("Ada", "hello", Paint("white")).write("Ben", "hi", Paint("white"));
    let run = run.apply("Ada", "hi").write("Ada", "red", Paint("red"));
    let run = run.apply("Ben", "hello").write("Ben", "blue", Paint("blue"));
    between("Ada", "Ben", run.apply("Ada", "blue").apply("Ben", "red"))
}

pub(super) fn mix_undelivered() -> Divergence {
    let run = up_and_down().apply("Centre", "up").apply("Centre", "down").apply("Right", "up");
    between("Centre", "Right", run.write("Centre", "mix", Count(1)))
}

/// `Centre` takes the first that comes for the slot.
pub(super) fn two_in_one_slot() -> Divergence {
    between("Centre", "Right", trim_up().write("Right", "its own up", Count(7)).apply("Centre", "up"))
}

/// `author` undoes what `Left` did, and `reader` gets the two in the wrong order.
pub(super) fn gap_among(author: &'static str, name: &'static str, reader: &'static str) -> Divergence {
    let run = Run::set(&["Left", "Centre", "Right"]).write("Left", "up", Add("alarm")).apply(author, "up");
    between(author, reader, run.write(author, name, Remove("alarm")).apply(reader, name).apply(reader, "up"))
}
