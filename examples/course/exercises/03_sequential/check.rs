use course::{Diagram, ensure, orders, show};
use exercise::{Follower, Op};

fn main() -> std::process::ExitCode {
    course::check(|| {
        let ops = [Op::Deposit(10), Op::Double, Op::Deposit(3), Op::Double];
        // The balance after none of the operations, after the first, and so on.
        let balances = [0, 10, 20, 23, 46];
        for order in orders(ops.len()) {
            let mut diagram = Diagram::new(&["Leader", "Follower"]);
            for (number, op) in (1..).zip(ops) {
                diagram.write(0, format!("numbers {op:?} as {number}")).then(format!("reads {}", balances[number]));
            }
            let mut follower = Follower::default();
            let mut has_arrived = [false; 4];
            for index in order {
                let number = index as u64 + 1;
                follower.receive(number, ops[index]);
                has_arrived[index] = true;
                let read = follower.read();
                diagram.deliver(1, (0, number), format!("receives {number}")).then(format!("reads {read}"));
                show(&diagram);

                let in_order = has_arrived.iter().take_while(|has_arrived| **has_arrived).count();
                let right = balances[in_order];
                ensure!(
                    read == right,
                    "The follower can apply {in_order} of the operations, so it should read {right}."
                );
            }
        }
        Ok(())
    })
}
