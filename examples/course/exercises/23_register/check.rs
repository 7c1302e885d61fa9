use causeproof::check::OpBased;
use course::{model_check, stories};
use exercise::Setting;

fn main() -> std::process::ExitCode {
    course::check(|| {
        model_check(OpBased::<Setting>::checker([18, 21]))?;
        model_check(OpBased::<Setting>::checker([18, 21]).replicas(3).updates(1))?;
        stories::of_crdt::<Setting, u8>(&[16, 18, 21, 24], |updates| {
            let latest = updates.iter().filter(|update| !updates.iter().any(|other| other.follows(update)));
            if updates.is_empty() { vec![0] } else { latest.map(|update| update.op).collect() }
        })
    })
}
