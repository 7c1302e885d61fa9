//! The members that the exercises are about.

use causeproof::{group, schedule};

group! {
    /// Three people who share a purse and a shopping list.
    pub Home { Ada, Ben, Cy }
}

group! {
    /// Three flight computers.
    pub Flight { Left, Centre, Right }
}

schedule! {
    /// The two outer computers propose a trim, and the centre mixes the proposals.
    pub Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}
