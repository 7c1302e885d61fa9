//! What a member votes on: hashes of its history and of its read.

use serde::{Deserialize, Serialize};

use crate::clock::{Declared, Tag};
use crate::crdt::{Crdt, Digest as _};
use crate::schedule::driver::ledger::Ledger;
use crate::wire::Portable;
use crate::wire::digest::{Digest, digest_of};
use crate::wire::version::SchemaHistory;

/// How a member has ended a round. The first two parts only tell why two opinions differ, so they are short.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Opinion {
    /// Which updates it holds, and which slots of this round.
    history: [u8; 4],
    /// The effects of this round's messages.
    content: [u8; 4],
    /// Its [`StateHash::digest`].
    digest: [u8; 8],
}

/// The two hashes of a state. Neither depends on the round.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct StateHash {
    /// Which updates the state holds.
    pub(crate) updates: u64,
    /// What [`Crdt::feed_digest`] gives.
    pub(crate) read: u64,
}

/// How one opinion stands to another.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Difference {
    None,
    /// Some slot was late for one of the two. Neither need be wrong.
    History,
    /// They hold two versions of a message.
    Content,
    /// They computed different states from the same messages.
    Read,
}

impl Opinion {
    pub(crate) fn of<T: Portable, G: Declared>(ledger: &Ledger<T, G>, round: u64, state: StateHash) -> Self {
        let mut content = const { Tag::named("content") };
        for entry in ledger.slots_in(round) {
            // A member of any version of the data type writes effects alike in the least version that holds them.
            let effects = entry.message.effects();
            let version = if const { T::VERSIONS.latest() > 1 } { SchemaHistory::of::<T>().needed(effects) } else { 1 };
            let mut digest = Digest::in_version(version);
            digest.feed(effects);
            content = content.with_number(digest.finish());
        }
        Self { history: history_of(ledger, round), content: shortened(content), digest: state.digest().to_be_bytes() }
    }

    /// Whether a ledger has this opinion's history. That is quicker to see than the rest.
    pub(crate) fn has_history_of<T: Crdt, G: Declared>(&self, ledger: &Ledger<T, G>, round: u64) -> bool {
        self.history == history_of(ledger, round)
    }

    pub(crate) fn difference(&self, other: &Self) -> Difference {
        if self.history != other.history {
            Difference::History
        } else if self.content != other.content {
            Difference::Content
        } else if self.digest != other.digest {
            Difference::Read
        } else {
            Difference::None
        }
    }
}

impl StateHash {
    /// Takes time in proportion to the state.
    pub(crate) fn of<T: Crdt, G: Declared>(ledger: &Ledger<T, G>) -> Self {
        Self { updates: ledger.digest(), read: digest_of(ledger.replica().state()) }
    }

    pub(crate) fn digest(self) -> u64 {
        Tag::from_bits(self.updates).with_number(self.read).get()
    }
}

fn history_of<T: Crdt, G: Declared>(ledger: &Ledger<T, G>, round: u64) -> [u8; 4] {
    let mut hash = Tag::from_bits(ledger.digest());
    for (member, _) in ledger.view().seats.iter() {
        hash = hash.with_number(ledger.roster().slots(member, round) as u64);
    }
    shortened(hash)
}

fn shortened(hash: Tag) -> [u8; 4] {
    (hash.get() as u32).to_be_bytes()
}
