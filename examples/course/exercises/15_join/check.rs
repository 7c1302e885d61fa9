use causeproof::check::StateBased;
use course::{lattice_laws, stories};
use exercise::HighWater;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let story = stories::of_lattice::<HighWater, u32>(&[3, 5, 6, 12], |updates| {
            vec![updates.iter().map(|update| update.op).max().unwrap_or(0)]
        });
        lattice_laws(StateBased::<HighWater>::checker([3, 5]), story)
    })
}
