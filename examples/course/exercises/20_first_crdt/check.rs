use causeproof::check::OpBased;
use course::{model_check, stories};
use exercise::Extremes;

fn main() -> std::process::ExitCode {
    course::check(|| {
        model_check(OpBased::<Extremes>::checker([-2, 4, 9]))?;
        stories::of_crdt::<Extremes, _>(&[-7, -2, 4, 9, 15], |updates| {
            let degrees = updates.iter().map(|update| update.op);
            vec![degrees.clone().min().zip(degrees.max())]
        })
    })
}
