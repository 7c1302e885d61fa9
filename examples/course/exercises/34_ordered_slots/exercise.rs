//! # Ordering by a schedule
//!
//! At most one flight computer may be in command. `Left` can take command in its slot `Take`, and
//! `Right` in its slot `Seize`. So the schedule lists both as `ordered`, and the compiler checks that
//! they are never concurrent.
//!
//! Make it compile, with both slots still listed. `Centre` only reports a sensor: it must wait for
//! nobody, and nobody must wait for it.

use causeproof::schedule;
use course::{Centre, Flight, Left, Right};

schedule! {
    pub Cycle for Flight {
        Left writes Take;
        Centre writes Reading;
        // TODO: What must `Right` have seen before it may take command?
        Right writes Seize;
    }
    ordered { Take, Seize }
}
