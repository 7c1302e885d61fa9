//! # Ordering by a schedule: a solution

use causeproof::schedule;
use course::{Centre, Flight, Left, Right};

schedule! {
    pub Cycle for Flight {
        Left writes Take;
        Centre writes Reading;
        Right writes Seize after Take;
    }
    ordered { Take, Seize }
}
