use causeproof::check::OpBased;
use causeproof::prelude::*;
use causeproof::replica::{Message, Replica};
use course::{Drawn, Home, Outcome, draw, ensure, model_check, show};
use exercise::Sold;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let checker = |ops| {
            OpBased::<Sold>::checker(ops)
                .invariant("at most 6 seats are sold", |offices| offices.iter().all(|office| office.state.eval() <= 6))
        };
        model_check(checker(vec![1, 2, 4]))?;
        model_check(checker(vec![1, 3]).replicas(3).updates(1))?;
        sell_out(&[1, 1], true)?;
        sell_out(&[1, 1], false)?;
        sell_out(&[2], false)
    })
}

type Office = Replica<Drawn<Sold>, Home>;

/// Each office in turn makes these sales, and then tries to sell one seat more.
fn sell_out(sales: &[u32], is_in_touch: bool) -> Outcome {
    let mut offices = Home::replicas::<Drawn<Sold>>().into_members();
    let mut messages = Vec::new();
    for (at, name) in Home::NAMES.iter().enumerate() {
        if is_in_touch {
            hear(&mut offices[at], &messages);
        }
        for seats in sales {
            let sale = offices[at].update(*seats);
            show(&draw(&offices));
            messages.push(sale.map_err(|_| format!("{name} cannot sell two seats."))?);
        }
        let is_refused = offices[at].update(1).is_err();
        show(&draw(&offices));
        ensure!(is_refused, "{name} sells a third seat, while each of the others may sell two.");
    }
    for office in &mut offices {
        hear(office, &messages);
    }
    show(&draw(&offices));
    ensure!(offices.iter().all(|office| office.read() == 6), "Six seats are sold, so each office should read 6.");
    Ok(())
}

/// Applies those of the messages that are new.
fn hear(office: &mut Office, messages: &[Message<Drawn<Sold>, Home>]) {
    for message in messages {
        if let Ok(token) = office.admit(message) {
            token.apply();
        }
    }
}
