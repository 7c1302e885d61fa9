use causeproof::check::OpBased;
use course::{model_check, stories};
use exercise::Stock;

fn main() -> std::process::ExitCode {
    course::check(|| {
        model_check(OpBased::<Stock>::checker([1, -1]))?;
        stories::of_crdt::<Stock, i64>(&[1, -1, 4, -3], |updates| {
            vec![updates.iter().map(|update| update.op).sum::<i64>().max(0)]
        })
    })
}
