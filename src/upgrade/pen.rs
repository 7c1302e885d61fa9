//! The contexts of a draft's operations.
//!
//! A draft has no message of its own, so each operation counts as part of a message that every later one has seen.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use crate::clock::{MAX_MESSAGES, MAX_OPERATIONS, MessageId, ReplicaId, Seen};
use crate::crdt::{Context, UpdateError};

/// The most members of a declared group.
const MEMBERS: usize = 16;

/// The rows of a declared group in which every member has every message. That is true of the messages of the old type.
static ALL_HEARD: [u64; MEMBERS * MEMBERS] = [MAX_MESSAGES; MEMBERS * MEMBERS];

/// Gives each operation of a draft its context.
#[derive(Clone)]
pub(super) struct Pen {
    /// A message of the member that began the migration, which no update of the old type by that member follows.
    beginning: MessageId,
    /// The member whose quota is used first.
    first_author: ReplicaId,
    past: Past,
    /// The generation of the new ids. It is 0 where the draft must come out as in the library's earlier releases.
    generation: u8,
    /// Empty until the draft has kept a part. Then all is stable, so that a fixed part has the same room everywhere.
    heard: &'static [u64],
    operations: usize,
}

/// The past of the message that finishes the migration.
#[derive(Clone)]
enum Past {
    Declared {
        counts: [u64; MEMBERS],
        members: usize,
    },
    #[cfg(feature = "alloc")]
    Open(Vec<(ReplicaId, u64)>),
}

impl Pen {
    pub(super) fn new(beginning: MessageId, past: Seen<'_>, generation: u8) -> Self {
        let past = match past.members() {
            #[cfg(feature = "alloc")]
            None => Past::Open(past.listed().to_vec()),
            members => Past::Declared {
                counts: core::array::from_fn(|at| past.count(ReplicaId::at(at))),
                members: members.unwrap_or(0),
            },
        };
        Self { beginning, first_author: beginning.author(), past, generation, heard: &[], operations: 0 }
    }

    pub(super) fn for_first_messages(beginner: ReplicaId, past: Seen<'_>) -> Self {
        Self::new(MessageId::new(beginner, 1), past, 0)
    }

    /// A pen for a fresh part of this draft. It prefers a member that `has_room`.
    pub(super) fn for_part(&self, has_room: impl Fn(ReplicaId) -> bool) -> Self {
        let first_author = self.writers().find(|member| has_room(*member)).unwrap_or(self.first_author);
        Self { first_author, heard: &[], ..self.clone() }
    }

    pub(super) fn go_on_after(&mut self, part: &Self) {
        self.operations = part.operations;
    }

    pub(super) fn note_kept(&mut self) {
        self.heard = &ALL_HEARD;
    }

    pub(super) fn has_kept(&self) -> bool {
        !self.heard.is_empty()
    }

    /// Has `apply` make one operation, for one author after another while their quotas are full.
    pub(super) fn write(
        &mut self,
        mut apply: impl FnMut(Context<'_>) -> Result<(), UpdateError>,
    ) -> Result<(), UpdateError> {
        if self.operations >= MAX_OPERATIONS {
            return Err(UpdateError::TooManyOperations { limit: MAX_OPERATIONS });
        }
        if self.has_kept() {
            // The operation must come after all that a kept part holds, and only `beginning` is known to.
            apply(self.for_next(Context::new(self.beginning, self.past.seen(), self.heard)))?;
        } else {
            let mut outcome = Ok(());
            for author in self.writers() {
                outcome = self.write_as(author, &mut apply);
                if !matches!(outcome, Err(UpdateError::QuotaFull { .. })) {
                    break;
                }
            }
            outcome?;
        }
        self.operations = self.operations.saturating_add(1);
        Ok(())
    }

    /// The first author, and then the other members of a declared group that have written a message. A member that has
    /// written nothing cannot be used: its first message is still to come.
    ///
    /// Members that finish at once have the same writers. Each has seen a stamp of every other member, or it could not
    /// know that the beginning is stable. So each has also written before the other's `Finish`.
    fn writers(&self) -> impl Iterator<Item = ReplicaId> {
        let past = self.past.seen();
        let members = (0..past.members().unwrap_or(0)).map(ReplicaId::at);
        let others = members.filter(move |member| *member != self.first_author && past.count(*member) > 0);
        core::iter::once(self.first_author).chain(others)
    }

    fn write_as(
        &self,
        author: ReplicaId,
        apply: &mut impl FnMut(Context<'_>) -> Result<(), UpdateError>,
    ) -> Result<(), UpdateError> {
        let past = self.past.first_messages_beside(author);
        apply(self.for_next(Context::new(MessageId::new(author, 1), past.seen(), &[])))
    }

    fn for_next<'a>(&self, context: Context<'a>) -> Context<'a> {
        context.at(self.operations).in_generation(self.generation).in_draft()
    }
}

impl Past {
    fn seen(&self) -> Seen<'_> {
        match self {
            Self::Declared { counts, members } => Seen::dense(counts.get(..*members).unwrap_or_default()),
            #[cfg(feature = "alloc")]
            Self::Open(counts) => Seen::sparse(counts),
        }
    }

    /// The first message of each other writer that a draft can use.
    fn first_messages_beside(&self, author: ReplicaId) -> Self {
        match self {
            Self::Declared { members, .. } => {
                let count = |at| if at == author.index() { 0 } else { self.seen().count(ReplicaId::at(at)).min(1) };
                Self::Declared { counts: core::array::from_fn(count), members: *members }
            }
            #[cfg(feature = "alloc")]
            Self::Open(_) => Self::Open(Vec::new()),
        }
    }
}
