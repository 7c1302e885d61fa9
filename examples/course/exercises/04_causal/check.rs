use course::{Diagram, Outcome, ensure, orders, show};

const NAMES: [&str; 3] = ["Ada", "Ben", "Cy"];

fn main() -> std::process::ExitCode {
    course::check(|| {
        // Each number below 27 stands for a clock with counts from 0 to 2.
        let clocks = (0..27).map(|digits| [digits % 3, digits / 3 % 3, digits / 9]);
        for order in orders(3) {
            offer_to_cy(&order)?;
        }
        for history in clocks.clone() {
            for past in clocks.clone() {
                for author in 0..3 {
                    let right = is_admissible(history, author, past);
                    ensure!(
                        exercise::may_apply(history, author, past) == right,
                        "The story above goes well, but `may_apply({history:?}, {author}, {past:?})` should be {right}."
                    );
                }
            }
        }
        Ok(())
    })
}

fn is_admissible(history: [u64; 3], author: usize, past: [u64; 3]) -> bool {
    history[author] == past[author] && history.iter().zip(past).all(|(held, needed)| *held >= needed)
}

/// Offers three messages to Cy in this order, and then once more.
fn offer_to_cy(order: &[usize]) -> Outcome {
    let mut diagram = Diagram::new(&NAMES);
    diagram.write(0, "asks, in Ada#1").deliver(1, (0, 1), "applies Ada#1");
    diagram.write(1, "answers, in Ben#1").write(0, "asks again, in Ada#2");
    let messages = [(0, [0, 0, 0]), (1, [1, 0, 0]), (0, [1, 0, 0])];

    let mut history = [0; 3];
    for (author, past) in order.iter().chain(order).map(|index| messages[*index]) {
        let number = past[author] + 1;
        let applies = exercise::may_apply(history, author, past);
        let verb = if applies { "applies" } else { "refuses" };
        diagram.deliver(2, (author, number), format!("{verb} {}#{number}", NAMES[author]));
        diagram.then(format!("its history was {history:?}, and the past is {past:?}"));
        if applies != is_admissible(history, author, past) {
            show(diagram.wrong());
            return Err(format!("Cy {verb} the last message, and should not.").into());
        }
        history[author] += u64::from(applies);
    }
    show(&diagram);
    Ok(())
}
