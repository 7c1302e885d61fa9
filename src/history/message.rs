//! Message histories.

use core::fmt;
use core::marker::PhantomData;

use super::History;
use crate::clock::Member;

/// Names a message history: its author, and how many messages of each member the author had applied in this round
/// when it wrote the message, its own earlier ones included.
///
/// ```
/// use causeproof::history::MessageHistory;
/// use causeproof::prelude::*;
///
/// group!(Flight { Left, Centre, Right });
///
/// /// The second message of `Left`, written after it had applied one of `Right`.
/// type Reply = message!(Left saw { Left: 1, Right: 1 });
///
/// type Past = history!(Flight { Left: 1, Right: 1 });
/// static_assertions::assert_type_eq_all!(Reply, MessageHistory<Left, Past>);
/// ```
#[macro_export]
macro_rules! message {
    ($($author:ident)::+ saw { $($counts:tt)* }) => {
        $crate::history::MessageHistory<
            $($author)::+,
            $crate::history!(<$($author)::+ as $crate::clock::Member>::Group { $($counts)* }),
        >
    };
}

/// The history of a message that the member `A` wrote when its own history was `P`.
///
/// Within a round this type names one message, because `A` passes through each history once.
pub struct MessageHistory<A, P>(PhantomData<fn() -> (A, P)>);

/// A [`MessageHistory`], with its parts named. Sealed.
pub trait Authored: Sealed {
    /// The member that wrote the message.
    type Author: Member;
    /// What the author had applied: the message's causal past.
    type Past: History;
}

pub trait Sealed: 'static {}

impl<A: Member, P: History> Sealed for MessageHistory<A, P> {}

impl<A: Member, P: History> Authored for MessageHistory<A, P> {
    type Author = A;
    type Past = P;
}

impl<A, P> fmt::Debug for MessageHistory<A, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MessageHistory")
    }
}
