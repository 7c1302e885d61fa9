//! An impl cannot assert that a slot is due or that a round is at its end, nor give a driver a role outside its group.

use causeproof::history::Admits;
use causeproof::prelude::*;
use causeproof::schedule::{End, Ends, InSlot, Role, Start, Writable};

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });

struct Stranger;

fn repeats<H: Admits<Ben, InSlot<Talk, Ask>>>() {}

impl Writable<Talk, Ben, Ask> for Stranger {}
impl Ends<Talk, Ben> for Stranger {}
impl Role<Pair> for Stranger {}

fn main() {
    repeats::<Start<Talk>>();
    repeats::<End<Talk>>();
}
