use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Home, Outcome, draw, ensure, orders, show};

fn main() -> std::process::ExitCode {
    course::check(|| {
        for order in orders(4) {
            try_inbox(&order, 1111)?;
        }
        try_inbox(&[3, 2, 0], 1)?;
        try_inbox(&[3, 1, 2, 1, 0, 3], 1111)
    })
}

/// Ada and Ben write four messages in turn, each after the one before. Cy gets those that `inbox` lists.
fn try_inbox(inbox: &[usize], expected: i128) -> Outcome {
    let mut replicas = Home::replicas::<Drawn<Counter>>().into_members();
    let mut messages = Vec::new();
    for (author, amount) in [(0, 1), (1, 10), (0, 100), (1, 1000)] {
        let message = replicas[author].update(CounterOp::Add(amount))?;
        replicas[1 - author].admit(&message)?.apply();
        messages.push(message);
    }
    exercise::deliver(&mut replicas[2], &Vec::from_iter(inbox.iter().map(|index| messages[*index].clone())));
    show(&draw(&replicas));

    let names = Vec::from_iter(inbox.iter().map(|index| ["Ada#1", "Ben#1", "Ada#2", "Ben#2"][*index])).join(", ");
    let read = replicas[2].read();
    ensure!(read == expected, "With the inbox {names}, Cy reads {read}, and should read {expected}.");
    ensure!(replicas[2].clock().get(course::Cy::ID) == 0, "Cy must write no message of its own.");
    Ok(())
}
