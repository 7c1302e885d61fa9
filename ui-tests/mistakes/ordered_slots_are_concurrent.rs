//! Two ordered slots, of which neither comes after the other.

use causeproof::prelude::*;

group!(Flight { Left, Centre, Right });

schedule! {
    Cycle for Flight {
        Left writes Take;
        Centre writes Reading;
        Right writes Seize after Reading;
    }
    ordered { Take, Seize }
}

fn main() {}

// Repair: after Reading => after Reading, Take
