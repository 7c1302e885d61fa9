//! Two members have one name.

causeproof::group!(Crew { Ada, Ben, Ada });

fn main() {}

// Repair: Ben, Ada => Ben, Cy
