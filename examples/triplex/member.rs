//! One member's program.

use std::time::Instant;

use causeproof::schedule::{AnyMember, Driver, Life, Policy, RoundEnd, Timing};

use crate::Outcome;
use crate::flight::{Controller, DOCUMENT, Flight, Panel, Trim};
use crate::link::Link;

pub(crate) fn run(member: AnyMember<Flight>, mut controller: Controller, link: &mut Link) -> Outcome<()> {
    // It saves nothing, so each start is a new life. Times are in milliseconds.
    let mut driver = Driver::<Panel, Trim, _>::blank(DOCUMENT, member, Life::random(), Timing::new(5, 24)).volatile();
    driver.set_policy(Policy::Rejoin);
    let (start, mut buffer) = (Instant::now(), [0; Driver::<Panel, Trim, ()>::MAX_BYTES]);
    let now = || start.elapsed().as_millis() as u64;
    loop {
        if let Some(frame) = link.receive(driver.wake_at().saturating_sub(now()))? {
            let _damaged = driver.receive(now(), frame, &mut buffer);
        }
        let lost_before = driver.lost_updates();
        let mut outbox = driver.step(now(), &mut controller, &mut buffer)?;
        while let Some((to, frame)) = outbox.next_frame()? {
            link.send(to, frame, &controller)?;
        }
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            link.report(whole.round(), whole.state(), &mut controller);
        }
        controller.updates -= (driver.lost_updates() - lost_before) as u32;
    }
}
