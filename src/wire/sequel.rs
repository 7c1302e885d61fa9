//! The commonest frame of format 2, read without building a clock.

use super::changes::{Decoded, StampForm, UPDATE};
use super::frame::{self, Bounds, CHECKSUM};
use super::reader::Reader;
use super::{MAX_DEPTH, Portable};
use crate::clock::{DocumentId, Group, MAX_MESSAGES, MessageId, VectorClock};
use crate::replica::{Body, Message};

/// One effect, whose author has heard nothing new since its previous message, as in a run of typing. Its past is that
/// message, and that one's past.
pub(crate) struct Sequel<T: Portable, G: Group> {
    pub(crate) id: MessageId,
    pub(crate) body: Body<T::Effect, G>,
}

impl<T: Portable, G: Group> Sequel<T, G> {
    /// `None` for any other bytes. [`Decoded::of`] reads those, or says what is wrong with them.
    #[inline(always)]
    pub(crate) fn of(frame: &[u8], salt: u32) -> Option<Self> {
        let [UPDATE, ..] = frame else { return None };
        let content = frame.split_last_chunk::<CHECKSUM>().filter(|_| G::SIZE.is_none())?.0;
        let mut reader = Reader::new(content, MAX_DEPTH);
        reader.chunk::<1>().ok()?;
        let id = MessageId::new(reader.read().ok()?, reader.read().ok()?);
        if !(2..=MAX_MESSAGES).contains(&id.number()) || reader.chunk() != Ok([0]) {
            return None;
        }
        frame::content(frame, Bounds::MESSAGE, salt).ok()?;
        let body = Body::One(reader.read().ok()?);
        reader.finish().ok().map(|()| Self { id, body })
    }

    /// What [`Decoded::of`] makes of its frame.
    pub(crate) fn into_decoded(self, document: DocumentId) -> Decoded<T, G> {
        let past = VectorClock::of_sorted([(self.id.author(), self.id.number() - 1)]);
        Decoded { message: Message::numbered(document, self.id, past, self.body), stamp: StampForm::Changes }
    }
}
