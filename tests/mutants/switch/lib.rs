//! Turns on one mutant of a build that holds them all.
//!
//! The runner writes a site and a variant to the file `active`. With variant 0 nothing is mutated, and each site
//! that is reached is appended to the file `reached`. Files serve where a variable of the environment would, because
//! reading one allocates, and some tests count allocations.

#![cfg_attr(feature = "const", feature(const_eval_select, core_intrinsics), allow(internal_features))]

use std::fs::File;
use std::io::{Read, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

static ACTIVE: LazyLock<[u32; 2]> = LazyLock::new(|| {
    let mut words = [[0; 4]; 2];
    let file = File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/active"));
    file.and_then(|mut file| file.read_exact(words.as_flattened_mut())).expect("the runner names a mutant");
    words.map(u32::from_le_bytes)
});

static REACHED: [AtomicBool; 1 << 20] = [const { AtomicBool::new(false) }; 1 << 20];

/// The variant to run at a site: 0 for the original code.
pub fn variant(site: u32) -> u32 {
    let [active, variant] = *ACTIVE;
    let reached = &REACHED[site as usize];
    if variant == 0 && !reached.load(Ordering::Relaxed) {
        reached.store(true, Ordering::Relaxed);
        let file = File::options().append(true).open(concat!(env!("CARGO_MANIFEST_DIR"), "/reached"));
        file.and_then(|mut file| file.write_all(&site.to_le_bytes())).expect("the runner made the file");
    }
    if site == active { variant } else { 0 }
}

/// The same for a site in a `const fn`. While a constant is worked out it is 0.
#[cfg(feature = "const")]
pub const fn variant_at_run_time(site: u32) -> u32 {
    const fn original(_site: u32) -> u32 {
        0
    }
    std::intrinsics::const_eval_select((site,), original, variant)
}

/// One type for a function that returns `impl Iterator`, whichever body runs.
#[derive(Clone)]
pub enum Either<A, B> {
    Original(A),
    Mutant(B),
}

impl<A: Iterator, B: Iterator<Item = A::Item>> Iterator for Either<A, B> {
    type Item = A::Item;

    fn next(&mut self) -> Option<A::Item> {
        match self {
            Self::Original(items) => items.next(),
            Self::Mutant(items) => items.next(),
        }
    }
}

impl<A: DoubleEndedIterator, B: DoubleEndedIterator<Item = A::Item>> DoubleEndedIterator for Either<A, B> {
    fn next_back(&mut self) -> Option<A::Item> {
        match self {
            Self::Original(items) => items.next_back(),
            Self::Mutant(items) => items.next_back(),
        }
    }
}
