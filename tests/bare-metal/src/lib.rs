//! Drives the fixed types with no standard library, no allocator and no way to panic. `.ci/bare-metal` links and runs
//! the programs.
//!
//! Every operation, frame and replica passes through [`black_box`], so the optimiser must keep the code for any bytes
//! on any state. The values that really pass are honest, so a run also checks that the replicas agree.

#![no_std]

pub mod frozen;
pub mod op_based;
pub mod runtime;
pub mod state_based;

use core::fmt::Debug;
use core::hint::black_box;

use causeproof::clock::DocumentId;

causeproof::group!(pub Flight { Left, Centre, Right }, kept = 4, operations = 2);

/// A check did not hold, or the library refused something honest.
pub struct Failed;

pub const DOCUMENT: DocumentId = DocumentId::named("flight");

/// Room for any frame here.
type Buffer = [u8; 1024];

impl<E: Debug> From<E> for Failed {
    fn from(error: E) -> Self {
        black_box(&error);
        Self
    }
}

/// The exit status of a program: 0, or the place of the first check that failed.
pub fn status(outcomes: &[Result<(), Failed>]) -> i32 {
    (1..i32::MAX).zip(outcomes).find(|(_, outcome)| outcome.is_err()).map_or(0, |(place, _)| place)
}

pub fn ensure(holds: bool) -> Result<(), Failed> {
    if holds { Ok(()) } else { Err(Failed) }
}
