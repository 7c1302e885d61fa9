//! A field of version 3 stands before one of version 2.

use causeproof::types::lattice::GCounter;
use causeproof::upgrade::AddedLattice;

causeproof::product! {
    struct Pump {
        starts: GCounter as Starts,
        faults: AddedLattice<GCounter, 3> as Faults,
        hours: AddedLattice<GCounter, 2> as Hours,
    }
    enum PumpOp;
}

fn main() {}
