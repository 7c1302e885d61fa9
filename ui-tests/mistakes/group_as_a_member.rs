//! A replica starts as the group, where it must start as a member.

use causeproof::replica::Identity;

causeproof::group!(Pair { Ada, Ben });

fn main() {
    let _ = Identity::first_start(Pair);
}

// Repair: first_start(Pair) => first_start(Ada)
