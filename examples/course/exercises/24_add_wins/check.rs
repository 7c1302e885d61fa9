use std::collections::BTreeSet;

use causeproof::check::OpBased;
use causeproof::types::SetOp::{Add, Remove};
use course::{model_check, stories};
use exercise::List;

fn main() -> std::process::ExitCode {
    course::check(|| {
        model_check(OpBased::<List>::checker([Add('a'), Remove('a')]))?;
        stories::of_crdt::<List, BTreeSet<char>>(&[Add('a'), Remove('a'), Add('b'), Remove('b')], |updates| {
            let is_listed = |item: &char| {
                let all = |op| updates.iter().filter(move |update| update.op == op);
                all(Add(*item)).any(|add| !all(Remove(*item)).any(|removal| removal.follows(add)))
            };
            vec![['a', 'b'].into_iter().filter(is_listed).collect()]
        })
    })
}
