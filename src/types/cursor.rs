//! Places in a list or a text that follow their element.

use serde::{Deserialize, Serialize};

use super::Storage;
use super::rga::{Layout, Rga};
use crate::clock::{Lamport, Tag};
use crate::crdt::size::NUMBER;
use crate::crdt::{Digest, Origin, Value};

/// An element of a [`List`](super::List) or a [`Text`](super::Text), or its end. It names the same element at every
/// replica of that list, and can be a value in another type.
///
/// Once its element is deleted, `locate` goes by the tombstone, which each member drops in its own time. So for a cursor
/// that is stored in the document, use [`locate_shared`](super::List::locate_shared), on which all members agree.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Place, Text, TextOp};
///
/// let mut notes = Replica::<Text>::new(DocumentId::named("notes"), Identity::random());
/// let _message = notes.update(TextOp::insert(0, "milk"))?;
/// let caret = notes.state().cursor(2).unwrap();
///
/// let _message = notes.update(TextOp::insert(0, "Buy "))?;
/// assert_eq!(notes.state().locate(&caret), Place::At(6));
/// let _message = notes.update(TextOp::delete(5, 2))?;
/// assert_eq!(notes.state().locate(&caret), Place::Deleted(5));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cursor {
    /// `None` for the end.
    element: Option<Lamport>,
    /// The elements before and after it, and its position, when it was made. They stand in once its tombstone is gone.
    neighbours: [Option<Lamport>; 2],
    position: u64,
}

/// Where a [`Cursor`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// The cursor's element, or the end, is at this position.
    At(usize),
    /// The cursor's element has been deleted from before this position.
    Deleted(usize),
    /// The element has not arrived, or has been deleted and compacted away, or was in a list that this one has replaced.
    /// This is the position beside a neighbour that it had, or else the one that it had. To keep a caret exact, take a
    /// new cursor when it is first `Deleted`.
    Near(usize),
}

impl Place {
    /// The position, which is at most the length.
    pub const fn position(self) -> usize {
        let (Self::At(position) | Self::Deleted(position) | Self::Near(position)) = self;
        position
    }
}

impl Cursor {
    pub(super) fn at<L: Layout, S: Storage>(list: &Rga<L, S>, position: usize) -> Option<Self> {
        let neighbours = [position.checked_sub(1), position.checked_add(1)].map(|at| list.id_at(at?));
        let cursor = Self { element: list.id_at(position), neighbours, position: position as u64 };
        (position <= list.layout().len()).then_some(cursor)
    }

    pub(super) fn locate<L: Layout, S: Storage>(&self, list: &Rga<L, S>) -> Place {
        self.place(list.layout().len(), |id| list.position_of(id))
    }

    /// As `locate`, as if every tombstone had been dropped.
    pub(super) fn locate_shared<L: Layout, S: Storage>(&self, list: &Rga<L, S>) -> Place {
        self.place(list.layout().len(), |id| list.position_of(id).filter(|(_, is_visible)| *is_visible))
    }

    /// `position_of` gives the number of visible elements before an element, and whether it is visible itself.
    fn place(&self, len: usize, position_of: impl Fn(Lamport) -> Option<(usize, bool)>) -> Place {
        let find = |id: Option<Lamport>| position_of(id?);
        match (self.element, find(self.element)) {
            (None, _) => Place::At(len),
            (_, Some((position, true))) => Place::At(position),
            (_, Some((position, false))) => Place::Deleted(position),
            (_, None) => {
                let [before, after] = self.neighbours.map(find);
                let beside = before.map(|(position, is_visible)| position.saturating_add(is_visible.into()));
                let former = usize::try_from(self.position).map_or(len, |position| position.min(len));
                Place::Near(beside.or(after.map(|(position, _)| position)).unwrap_or(former))
            }
        }
    }
}

#[diagnostic::do_not_recommend]
impl Value for Cursor {
    const TAG: Tag = Tag::named("cursor");
    const MAX_BYTES: usize = 3 * (1 + 2 * NUMBER) + NUMBER;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed(value);
    }
}
