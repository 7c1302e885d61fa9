//! A group states one of its two limits.

causeproof::group!(Pair { Ada, Ben }, kept = 8);

fn main() {
    let _ = (Pair, Ada, Ben);
}

// Repair: kept = 8 => kept = 8, operations = 4
