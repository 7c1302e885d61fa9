use course::{Diagram, ensure, show};
use exercise::{Op, effect, prepare};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let ops = [Op::Deposit(-4), Op::Double, Op::Deposit(10)];
        for start in [0, 7, 100] {
            for pair in ops.iter().flat_map(|first| ops.map(|second| [second, *first])) {
                let mut diagram = Diagram::new(&["North", "South"]);
                let effects = pair.map(|op| prepare(start, op));
                let mut balances = [start; 2];
                for (at, op) in pair.into_iter().enumerate() {
                    balances[at] = effect(start, &effects[at]);
                    diagram.write(at, format!("does {op:?} to {start}")).then(format!("reads {}", balances[at]));
                    let meant = match op {
                        Op::Deposit(amount) => start + amount,
                        Op::Double => start * 2,
                    };
                    show(&diagram);
                    ensure!(balances[at] == meant, "At its author, {op:?} should give {meant}.");
                }
                for (at, other) in [(0, 1), (1, 0)] {
                    balances[at] = effect(balances[at], &effects[other]);
                    diagram
                        .deliver(at, (other, 1), "applies the other's effect")
                        .then(format!("reads {}", balances[at]));
                }
                show(&diagram);
                ensure!(balances[0] == balances[1], "The branches have applied the same updates, and differ.");
            }
        }
        Ok(())
    })
}
