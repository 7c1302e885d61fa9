//! Converting the state, and the digest by which members compare their results.

use serde::Serialize;

use super::{Attempt, Built, Migrated, State};
use crate::clock::MessageId;
use crate::crdt::{Context, Crdt, UpdateError};
use crate::upgrade::pen::Pen;
use crate::upgrade::{Draft, MigrateFrom, MigrationKind};
use crate::wire::digest::{ByteSum, digest_of, ordered_digest};

impl<Old: Crdt, New: MigrateFrom<Old, K::By> + Serialize, const V: u8, K: MigrationKind> Migrated<Old, New, V, K> {
    /// The digest of the state that a `Finish` with this context leads to.
    #[inline(never)]
    pub(super) fn digest(old: &Old, attempt: Attempt, context: Context<'_>) -> Result<u64, UpdateError> {
        let mut draft = Draft::new(Self::pen(attempt, context));
        New::migrate(old, &mut draft)?;
        draft.check(context.past())?;
        // This also refuses a state that cannot be written.
        let byte_sum = ByteSum::of_value(draft.state(), V)?;
        if K::IS_REVOCABLE || draft.has_kept() {
            // The bytes of a kept part depend on when each replica compacted, and this digest does not.
            Ok(digest_of(draft.state()))
        } else if New::ORDERED_DIGEST {
            Ok(ordered_digest(draft.state(), V)?)
        } else {
            Ok(byte_sum)
        }
    }

    #[inline(never)]
    pub(super) fn finish(&mut self, digest: u64, context: Context<'_>) {
        let State::Old(old, Some(attempt)) = &self.0 else { return };
        let built = Built { digest, generation: Self::generation(*attempt, context) };
        let mut draft = Draft::new(Self::pen(*attempt, context));
        // `prepare` or `validate` has built the same state to get its digest, so this build succeeds.
        if New::migrate(old, &mut draft).is_ok() {
            self.0 = State::New(draft.into_state(), built);
        }
    }

    /// Every replica must give the draft the same contexts. An irrevocable migration has one greatest attempt, and perhaps
    /// several `Finish` messages. A revocable one has one `Finish`, which a takeover may have overtaken.
    fn pen(attempt: Attempt, context: Context<'_>) -> Pen {
        let before_finish = MessageId::new(context.author(), context.past().count(context.author()));
        let beginning = if K::IS_REVOCABLE { before_finish } else { attempt.by() };
        Pen::new(beginning, context.past(), Self::generation(attempt, context).max(context.generation()))
    }

    /// It is the version, unless this is a part of the new type of a later migration, which has given the old ids.
    fn generation(attempt: Attempt, context: Context<'_>) -> u8 {
        if attempt.is_numbered() { V.max(context.generation().saturating_add(1)) } else { 0 }
    }
}
