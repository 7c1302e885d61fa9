use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::{ByLock, Counter, CounterOp, Guarded, LockOp, Rule};
use course::{Drawn, Home, Outcome, draw, ensure, show};

struct NotOversold;

impl Rule<Counter> for NotOversold {
    const NAME: &'static str = "the seats left are never below zero";

    fn holds(seats: &Counter) -> bool {
        seats.value() >= 0
    }

    fn is_ordered(CounterOp::Add(change): &CounterOp) -> bool {
        *change < 0
    }
}

type Office = Replica<Drawn<Guarded<Counter, NotOversold, ByLock>>, Home>;

/// Enough turns for each office to ask, to sell and to pass the lock on, one after the other.
const TURNS: usize = 30;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let mut offices: [Office; 3] = Home::replicas().into_members();
        write(&mut offices, 0, &[LockOp::Take, LockOp::Update(CounterOp::Add(3))])?;
        let mut has_customer = [true; 3];
        let step =
            |office: &Office, has_customer| exercise::next_step(office.id(), office.state().lock(), has_customer);

        for at in (0..3).cycle().take(TURNS) {
            let Some(op) = step(&offices[at], has_customer[at]) else { continue };
            if let LockOp::Update(change) = op {
                let is_sale = has_customer[at] && change == CounterOp::Add(-1);
                ensure!(is_sale, "{} should sell one seat, and only to its customer.", Home::NAMES[at]);
                has_customer[at] = false;
            }
            write(&mut offices, at, &[op])?;
        }
        for (at, name) in Home::NAMES.iter().enumerate() {
            ensure!(!has_customer[at], "The customer of {name} never gets a seat.");
            ensure!(step(&offices[at], false).is_none(), "{name} goes on writing, with nothing left to do.");
        }
        Ok(())
    })
}

/// One office writes a message, and the others apply it.
fn write(offices: &mut [Office; 3], at: usize, ops: &[LockOp<CounterOp>]) -> Outcome {
    let message =
        offices[at].update_all(ops).map_err(|refusal| format!("{} is refused: {refusal}.", Home::NAMES[at]))?;
    for office in offices.iter_mut().filter(|office| office.id() != message.author()) {
        office.admit(&message)?.apply();
    }
    show(&draw(&*offices));
    Ok(())
}
