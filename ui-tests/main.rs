//! Everything that is tested by running the compiler. `README.md` beside this file lists the lessons.
//!
//! `TRYBUILD=overwrite cargo test --test ui` writes the compiler's words and the lessons' pages afresh. It needs
//! the compiler that `pinned.rs` names, and the default features.

mod agreement;
mod course;
mod long_rounds;
mod outside;
mod pinned;
mod reasons;
mod renamed;
mod schedules;
