//! A value changes its type, and nothing says what an old one becomes.

use causeproof::types::LwwRegister;
use causeproof::upgrade::Upgraded;

causeproof::value!(struct Limit(u8) = "limit");

causeproof::compose! {
    struct Pump {
        limit: LwwRegister<Upgraded<u16, Limit, 2>> as Limit,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
