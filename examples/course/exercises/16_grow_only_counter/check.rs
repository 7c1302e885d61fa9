use causeproof::check::StateBased;
use course::{lattice_laws, stories};
use exercise::Visitors;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let story = stories::of_lattice::<Visitors, u64>(&[1, 2, 10], |updates| {
            vec![updates.iter().map(|update| update.op).sum()]
        });
        lattice_laws(StateBased::<Visitors>::checker([1]), story)
    })
}
