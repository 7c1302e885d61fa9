// Receive the message of `Ada` first.

use causeproof::prelude::*;
use causeproof::types::{OrSet, SetOp};

group!(Home { Ada, Ben, Cy });

#[expect(deprecated, reason = "this round has no `schedule!`, which a real program should have")]
fn main() -> Result<(), causeproof::Error> {
    let [mut ada, mut ben, mut cy] = Home::replicas::<OrSet<String>>().into_members();
    let add = ada.update(SetOp::Add("milk".into()))?;
    ben.admit(&add)?.apply();
    let remove = ben.update(SetOp::Remove("milk".into()))?;
    cy.round(Cy, |cy| {
        let (cy, _) = cy.receive::<message!(Ada saw {})>(&add.to_bytes()?, prove())?;
        let (cy, _) = cy.receive::<message!(Ben saw { Ada: 1 })>(&remove.to_bytes()?, prove())?;
        Ok(cy)
    })?;
    assert_eq!(cy.read(), ben.read());
    Ok(())
}
