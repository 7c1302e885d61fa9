//! # Declaring a schedule: a solution

use causeproof::schedule;
use course::{Centre, Flight, Left, Right};

schedule! {
    pub Cycle for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
        Left writes Report after Mix;
    }
}
