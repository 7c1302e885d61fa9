use causeproof::check::StateBased;
use course::{lattice_laws, stories};
use exercise::Inside;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let story = stories::of_lattice::<Inside, i64>(&[1, -1, 5, -3], |updates| {
            vec![updates.iter().map(|update| update.op).sum()]
        });
        lattice_laws(StateBased::<Inside>::checker([1, -1]), story)
    })
}
