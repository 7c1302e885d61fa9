//! A driver lends its state only to be read, takes no frame under the witness of a whole round, and lets no turn be kept.

use causeproof::crdt::Delivery;
use causeproof::prelude::*;
use causeproof::schedule::{Driver, Turn, Volatile, Writes};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

type Listener = Driver<Counter, Talk, Ben, Volatile>;

fn deliver(driver: &mut Listener, delivery: Delivery<'_>) {
    driver.state().effect(&5, delivery);
}

fn under_the_witness(driver: &mut Listener, frame: &[u8], buffer: &mut [u8]) {
    let outbox = driver.step(0, &mut (), buffer).unwrap();
    let end = outbox.ended();
    let _ = driver.receive(0, frame, &mut [0; 64]);
    drop(end);
}

struct Hoarder(Option<Turn<'static, Counter, Talk>>);

impl Writes<Ask, Counter> for Hoarder {
    fn write(&mut self, turn: Turn<'_, Counter, Talk>) {
        self.0 = Some(turn);
    }
}

fn main() {}
