//! # Following a schedule
//!
//! Each member's program can `follow` the schedule, and the compiler checks every step against it. The
//! others' messages arrive as bytes, or *frames*. This is the schedule `Trim`:
//!
//! ```text
//! Left writes Up;
//! Right writes Down;
//! Centre writes Mix after Up, Down;
//! ```
//!
//! Here is the program of `Centre`. Its mix must take back half of what the two proposals add up to.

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
        let proposed = (centre.read() - before) as i64;
        let (centre, mix) = centre.write(Mix, CounterOp::Add(-proposed / 2))?;
        let (centre, _) = centre.receive(Down, down, prove())?;
        frame = mix.to_bytes()?;
        Ok(centre)
    })?;
    Ok(frame)
}
