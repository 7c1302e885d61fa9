//! Two rules that hold at every replica: one by a schedule, and one by a lock.
//!
//! `cargo run --example command` fails if a rule is ever broken, or if command or a lock never passes on from a dead
//! holder.

mod controllers;
mod tablets;

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    println!("== Three controllers: what conflicts?\n");
    controllers::check()?;
    println!("\n== Three controllers, guarded by a schedule\n");
    controllers::lose_the_commander()?;
    controllers::try_random_faults()?;

    println!("\n== Work orders: what conflicts?\n");
    tablets::check()?;
    println!("\n== A depot and two tablets, guarded by a lock for each order\n");
    tablets::work_offline()?;

    println!("\nNo rule was broken at any replica.");
    Ok(())
}
