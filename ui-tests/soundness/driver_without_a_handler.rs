//! A driver takes no step without a handler for each slot of its member.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::schedule::{Driver, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp};

group!(Flight { Left, Centre, Right }, kept = 8, operations = 1);

schedule! {
    Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

struct Controller;

impl Writes<Down, Counter> for Controller {
    fn write(&mut self, turn: Turn<'_, Counter, Trim>) {
        turn.update(CounterOp::Add(5)).unwrap();
    }
}

fn main() -> Result<(), causeproof::Error> {
    let (identity, timing) = (Identity::first_start(Left), Timing::new(100, 10));
    let mut driver = Driver::<Counter, Trim, _>::first_start(DocumentId::DEFAULT, Left, identity, timing)?;
    let mut buffer = [0; 512];
    let step = driver.step(0, &mut Controller, &mut buffer)?;
    let mut flash = Vec::new();
    let mut step = step.save_with(|save| {
        flash.extend(save);
        Ok::<_, causeproof::Error>(())
    })?;
    assert!(step.next_frame()?.is_some());
    Ok(())
}
