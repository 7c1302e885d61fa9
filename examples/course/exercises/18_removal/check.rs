use std::collections::BTreeSet;

use causeproof::check::StateBased;
use course::{lattice_laws, stories};
use exercise::{Badges, Op};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let ops = [Op::Issue(1), Op::Revoke(1), Op::Issue(2), Op::Revoke(2), Op::Issue(3)];
        let story = stories::of_lattice::<Badges, BTreeSet<u8>>(&ops, |updates| {
            let has = |op| updates.iter().any(|update| update.op == op);
            vec![(1..=3).filter(|badge| has(Op::Issue(*badge)) && !has(Op::Revoke(*badge))).collect()]
        });
        lattice_laws(StateBased::<Badges>::checker([Op::Issue(1), Op::Revoke(1)]), story)
    })
}
