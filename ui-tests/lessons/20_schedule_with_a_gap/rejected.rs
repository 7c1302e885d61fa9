//! # A schedule with a gap
//!
//! Cy's program declares that Ben writes after he has heard from Ada, yet it reads Ben's slot without reading Ada's.
//! The compiler finds the gap in the schedule before any bytes are sent. At run time, `receive` checks that each frame
//! has the declared stamp.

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
        let (cy, _) = cy.receive::<message!(Ben saw { Ada: 1 })>(&remove.to_bytes()?, prove())?;
        Ok(cy)
    })?;
    assert_eq!(cy.read(), ben.read());
    Ok(())
}
