//! One error type that every error of the core converts to, for use with `?`.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::fmt;

use crate::crdt::{Invalid, UpdateError, ValueError};
use crate::replica::{MergeError, Refusal, Refused, RoundError};
use crate::wire::{DecodeError, EncodeError, ReceiveError};

macro_rules! errors {
    ($($variant:ident($type:ty) $(if $when:meta)?: $doc:literal,)+) => {
        /// Any error of the core, so that `?` works across its calls. Each call returns its own narrower type.
        ///
        /// Each of these errors prints its cause as part of its own message, and so gives no
        /// [`source`](core::error::Error::source). To get at the cause, match on the error.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum Error {
            $(#[doc = $doc] $(#[cfg($when)])? $variant($type),)+
        }

        $(
            $(#[cfg($when)])?
            impl From<$type> for Error {
                fn from(error: $type) -> Self {
                    Self::$variant(error)
                }
            }
        )+

        impl fmt::Display for Error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $($(#[cfg($when)])? Self::$variant(error) => error.fmt(f),)+
                }
            }
        }
    };
}

errors! {
    Update(UpdateError): "A local update was refused.",
    Refusal(Refusal): "A message got no token.",
    Invalid(Invalid): "A state from outside is one that no honest replica could have.",
    Merge(MergeError): "A state was not merged.",
    Round(RoundError): "A round did not start.",
    Receive(ReceiveError): "A frame was not the one that a round expects.",
    Encode(EncodeError): "A value could not be written as bytes.",
    Decode(DecodeError): "Bytes could not be read.",
    Value(ValueError): "A value cannot reach another replica as it is.",
    Inbox(crate::node::InboxError): "An inbox did not take a message.",
    Driver(crate::schedule::DriverError): "A driver refused a call or a frame.",
    Node(crate::node::NodeError) if feature = "alloc": "A node refused a call or a frame. Feature `alloc`.",
}

impl<X, E: Into<Error>> From<Refused<X, E>> for Error {
    fn from(refused: Refused<X, E>) -> Self {
        refused.error.into()
    }
}

#[cfg(feature = "alloc")]
impl<X, E: core::error::Error + 'static> From<Refused<X, E>> for Box<dyn core::error::Error> {
    fn from(refused: Refused<X, E>) -> Self {
        Box::new(refused.error)
    }
}

#[cfg(feature = "alloc")]
impl<X, E: core::error::Error + Send + Sync + 'static> From<Refused<X, E>>
    for Box<dyn core::error::Error + Send + Sync>
{
    fn from(refused: Refused<X, E>) -> Self {
        Box::new(refused.error)
    }
}

impl core::error::Error for Error {}
