//! A received message has been applied, and its type says so.

use causeproof::prelude::*;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });

#[expect(deprecated, reason = "this round has no `schedule!`, which a real program should have")]
fn main() -> Result<(), causeproof::Error> {
    let [_, mut ben] = Pair::replicas::<Counter>().into_members();
    ben.round(Ben, |ben| {
        let (ben, message) = ben.receive::<message!(Ada saw {})>(&[], prove())?;
        Ok(ben.apply(&message, prove()))
    })
}
