//! # The last writer wins: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Setting {
    time: u64,
    author: u64,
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
        let author = delivery.author().get();
        if (time, author) > (self.time, self.author) {
            *self = Setting { time, author, degrees };
        }
    }

    fn eval(&self) -> u8 {
        self.degrees
    }
}
