//! A member alone ends its round with its own handle, so it cannot misstate where the round ends.

use causeproof::prelude::*;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });

#[expect(deprecated, reason = "this round has no `schedule!`, which a real program should have")]
fn main() -> Result<(), causeproof::Error> {
    let [_, mut ben] = Pair::replicas::<Counter>().into_members();
    let [_, mut twin] = Pair::replicas::<Counter>().into_members();
    ben.round::<_, history!(Pair {})>(Ben, |ben| {
        twin.round(Ben, |_| Ok(ben))?;
        Err(causeproof::crdt::UpdateError::Overflow.into())
    })
}
