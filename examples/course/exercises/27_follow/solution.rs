//! # Following a schedule: a solution

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::{Counter, CounterOp};
use course::{Centre, Down, Drawn, Flight, Mix, Trim, Up};

/// Runs one round, and returns the frame of `Mix`.
pub fn mix(
    replica: &mut Replica<Drawn<Counter>, Flight>,
    up: &[u8],
    down: &[u8],
) -> Result<Vec<u8>, causeproof::Error> {
    let mut frame = Vec::new();
    replica.follow(Trim, Centre, |centre| {
        let before = centre.read();
        let (centre, _) = centre.receive(Up, up, prove())?;
        let (centre, _) = centre.receive(Down, down, prove())?;
        let proposed = (centre.read() - before) as i64;
        let (centre, mix) = centre.write(Mix, CounterOp::Add(-proposed / 2))?;
        frame = mix.to_bytes()?;
        Ok(centre)
    })?;
    Ok(frame)
}
