//! A value changes twice in one version, so a frame could not say which form it holds.

use causeproof::types::LwwRegister;
use causeproof::upgrade::Upgraded;

type Second = Upgraded<u8, u16, 2>;

impl From<Second> for Third {
    fn from(second: Second) -> Self {
        Self((*second).into())
    }
}

causeproof::value!(struct Third(u32) = "third");

causeproof::compose! {
    struct Pump {
        limit: LwwRegister<Upgraded<Second, Third, 2>> as Limit,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
