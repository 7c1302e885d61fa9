//! # The last writer wins
//!
//! A thermostat's setting is a *register*: a write replaces the value. A write must replace every write
//! that its author had seen. Of concurrent writes, any one may win, so long as it wins everywhere.
//! Before the first write, the setting is 0.
//!
//! This attempt gives each write a logical time, one more than the greatest that its author knew.
//! `delivery.author().get()` is the number of the replica that made the write.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Setting {
    time: u64,
    degrees: u8,
}

impl Crdt for Setting {
    type Op = u8;
    type Effect = (u64, u8);
    type View<'a> = u8;
    const TAG: Tag = Tag::named("setting");

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, degrees: u8, _: Context<'_>) -> Result<(u64, u8), UpdateError> {
        Ok((self.time + 1, degrees))
    }

    fn effect(&mut self, &(time, degrees): &(u64, u8), delivery: Delivery<'_>) {
        // TODO: Can two writes have the same time?
        if time > self.time {
            *self = Setting { time, degrees };
        }
    }

    fn eval(&self) -> u8 {
        self.degrees
    }
}
