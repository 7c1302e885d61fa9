//! A token is spent even by a step that is refused.

use causeproof::prelude::*;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });

#[expect(deprecated, reason = "this round has no `schedule!`, which a real program should have")]
fn main() -> Result<(), causeproof::Error> {
    let [_, mut ben] = Pair::replicas::<Counter>().into_members();
    ben.round(Ben, |ben| {
        let token = prove();
        let ben = ben.receive::<message!(Ada saw {})>(&[], token).unwrap_err().handle;
        Ok(ben.receive(&[], token)?.0)
    })
}
