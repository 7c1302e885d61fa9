//! Whether a round holds every member, or one.

use super::{Message, Replica};
use crate::clock::Group;
use crate::crdt::{Crdt, UpdateError};

/// Where the other members of a round are: [`Together`] with this one, or away, leaving it [`Alone`]. Sealed.
pub trait Mode: Recording {}

/// The mode of [`Replicas::round`](super::Replicas::round): messages pass between handles as typed values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Together;

/// The mode of [`Replica::round`]: the others' messages are [received](super::Handle::receive) as bytes.
///
/// Only this mode receives. Otherwise a frame and a handle could each supply a different message of one history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Alone;

/// Is told of each message of a round just after it is applied, before anyone else sees it.
pub trait Journal<T: Crdt, G: Group> {
    /// As [`Replica::update_all`], refusing first whatever could not be recorded.
    fn write(&mut self, replica: &mut Replica<T, G>, ops: &[T::Op]) -> Result<Message<T, G>, UpdateError>;

    /// False if the message could not be recorded.
    fn record(&mut self, message: &Message<T, G>, replica: &Replica<T, G>) -> bool;
}

pub trait Recording: 'static {
    type Recorder<'r, T: Crdt, G: Group>;

    /// The journal, if there is one.
    fn journal<'a, T: Crdt, G: Group>(recorder: &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>>;

    /// A replica that is ahead of its record is poisoned, so that nothing is built on the lost message.
    fn record<T: Crdt, G: Group>(
        recorder: &mut Self::Recorder<'_, T, G>,
        message: &Message<T, G>,
        replica: &mut Replica<T, G>,
    ) -> bool;
}

impl Mode for Together {}
impl Mode for Alone {}

impl Recording for Together {
    type Recorder<'r, T: Crdt, G: Group> = ();

    #[inline]
    fn journal<'a, T: Crdt, G: Group>((): &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>> {
        None
    }

    #[inline]
    fn record<T: Crdt, G: Group>((): &mut (), _: &Message<T, G>, _: &mut Replica<T, G>) -> bool {
        true
    }
}

impl Recording for Alone {
    type Recorder<'r, T: Crdt, G: Group> = Option<&'r mut dyn Journal<T, G>>;

    #[inline]
    fn journal<'a, T: Crdt, G: Group>(recorder: &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>> {
        recorder.as_deref_mut().map(|journal| journal as _)
    }

    #[inline]
    fn record<T: Crdt, G: Group>(
        recorder: &mut Self::Recorder<'_, T, G>,
        message: &Message<T, G>,
        replica: &mut Replica<T, G>,
    ) -> bool {
        let Some(journal) = recorder else { return true };
        let poisoned = core::mem::replace(&mut replica.poisoned, true);
        let recorded = journal.record(message, replica);
        replica.poisoned = poisoned || !recorded;
        recorded
    }
}
