use std::collections::BTreeMap;

use causeproof::clock::Declared;
use causeproof::schedule::RoundEnd;
use course::ensure;
use course::plant::{Plant, run_on_a_bad_link};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let mut first_shown = BTreeMap::new();
        run_on_a_bad_link(&mut |at, end| {
            let name = Plant::NAMES[at];
            let shown = exercise::display(&end);
            let (round, read) = match &end {
                RoundEnd::Whole(whole) => {
                    ensure!(shown.is_some(), "The display of {name} is blank after a whole round.");
                    (whole.round(), whole.read())
                }
                RoundEnd::Partial(partial) => (partial.round(), partial.read()),
            };
            let Some(level) = shown else { return Ok(()) };
            ensure!(level == read, "{name} reads {read}, and shows {level}.");
            let (other, other_level) = *first_shown.entry(round).or_insert((name, level));
            ensure!(level == other_level, "In round {round}, {other} shows {other_level} and {name} shows {level}.");
            Ok(())
        })
    })
}
