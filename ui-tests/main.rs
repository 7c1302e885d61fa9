//! Everything that is tested by running the compiler. `README.md` beside this file is the course.
//!
//! `TRYBUILD=overwrite cargo test --test ui` writes the compiler's words and the course's pages afresh.

mod agreement;
mod course;
mod long_rounds;
mod outside;
mod pinned;
mod renamed;
mod schedules;
