//! Whether a round holds every member, or one.

use super::{Message, Replica, Request};
use crate::clock::{Group, MessageId};
use crate::crdt::{Crdt, UpdateError};

/// Where the other members of a round are: [`Together`] with this one, or away, leaving it [`Alone`]. Sealed.
pub trait Mode: Recording {}

/// The mode of [`Replicas::round`](super::Replicas::round): messages pass between handles as typed values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Together;

/// The mode of a member in a process of its own: the others' messages are [received](super::Handle::receive) as bytes.
///
/// Only this mode receives. Otherwise a frame and a handle could each supply a different message of one history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Alone;

/// Is told of each message of a round just after it is applied, before anyone else sees it.
pub trait Journal<T: Crdt, G: Group>: Send {
    /// Writes a message, but first refuses whatever could not be recorded.
    fn write(&mut self, replica: &mut Replica<T, G>, request: Request<'_, T>) -> Result<Message<T, G>, UpdateError>;

    /// Returns false if the message could not be recorded.
    fn record(&mut self, message: &Message<T, G>, replica: &Replica<T, G>) -> bool;

    /// Notes that the replica has refused a message as a fork.
    fn record_fork(&mut self, id: MessageId);
}

pub trait Recording: 'static {
    type Recorder<'r, T: Crdt, G: Group>;

    /// The journal, if there is one.
    fn journal<'a, T: Crdt, G: Group>(recorder: &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>>;

    /// Has any journal record a message that has just been applied, and returns false if it could not. The replica is
    /// then ahead of its record. It stays poisoned, so that nothing is built on the lost message.
    #[inline]
    fn record<T: Crdt, G: Group>(
        recorder: &mut Self::Recorder<'_, T, G>,
        message: &Message<T, G>,
        replica: &mut Replica<T, G>,
    ) -> bool {
        let Some(journal) = Self::journal(recorder) else { return true };
        let paused = replica.pause();
        let is_recorded = journal.record(message, replica);
        if is_recorded {
            replica.unpause(paused);
        }
        is_recorded
    }
}

impl Mode for Together {}
impl Mode for Alone {}

impl Recording for Together {
    type Recorder<'r, T: Crdt, G: Group> = ();

    #[inline]
    fn journal<'a, T: Crdt, G: Group>((): &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>> {
        None
    }
}

impl Recording for Alone {
    type Recorder<'r, T: Crdt, G: Group> = Option<&'r mut dyn Journal<T, G>>;

    #[inline]
    fn journal<'a, T: Crdt, G: Group>(recorder: &'a mut Self::Recorder<'_, T, G>) -> Option<&'a mut dyn Journal<T, G>> {
        recorder.as_deref_mut().map(|journal| journal as _)
    }
}
