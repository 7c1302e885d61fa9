//! Stand-ins for the calls that the compiler can reject, so that a rejected program can be drawn up to its wrong step.
//!
//! Each has the signature of its namesake in the library, without the bound. It never returns, so it makes no token.

use std::panic::resume_unwind;

use causeproof::clock::Member;
use causeproof::crdt::Crdt;
use causeproof::history::{Authored, ConcurrencyProof, Concurrent, History};
use causeproof::replica::{Handle, TypedMessage};

/// The step at which a program was stopped.
pub(crate) enum WrongStep {
    /// A member has no token for a message. Its number is counted from the start of the round.
    Delivery { to: usize, author: usize, number: u64 },
    /// A member makes a claim that is false.
    Claim { at: usize, claim: &'static str },
}

/// Stops at a message for which there is no token.
pub fn prove<'r, R: Member, H, M: Authored>() -> ConcurrencyProof<'r, R, H, M> {
    let author = place::<M::Author>();
    resume_unwind(Box::new(WrongStep::Delivery { to: place::<R>(), author, number: M::Past::count(author) + 1 }))
}

/// Stops at a pair of messages for which there is no witness.
pub fn concurrent<'r, T: Crdt, A: Authored, B: Authored>(
    _: &TypedMessage<'r, T, A>,
    _: &TypedMessage<'r, T, B>,
) -> Concurrent<'r, A, B> {
    resume_unwind(Box::new(WrongStep::Claim { at: place::<B::Author>(), claim: "wrote no concurrent message" }))
}

/// Stops at two members that hold different messages.
pub fn converged<'r, T: Crdt, A: Member, G, B: Member, H>(_: &Handle<'r, T, A, G>, _: &Handle<'r, T, B, H>) {
    resume_unwind(Box::new(WrongStep::Claim { at: place::<B>(), claim: "has not converged with the other" }))
}

fn place<M: Member>() -> usize {
    M::ID.get() as usize
}
