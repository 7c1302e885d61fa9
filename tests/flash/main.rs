//! Checkpoints in a simulated NOR flash, which itself panics if a word is programmed twice.

#![cfg(feature = "flash")]

mod asynchronous;
mod cuts;
mod damage;
mod layout;
#[path = "../../examples/ignition/nor.rs"]
mod nor;
mod steps;
mod wear;

use std::ops::Range;

use causeproof::schedule::flash::{Checkpoints, FlashError, Found};
use embedded_storage::nor_flash::NorFlash;

/// A flash whose sectors are so small that a test can try every byte.
type Small = nor::Nor<1, 4, SECTOR>;
const SECTOR: usize = 256;

/// With this buffer, a block of a [`Small`] flash is one sector, and holds two checkpoints.
const MAX: usize = 40;

/// A board that has started.
struct Started<F, const CHUNK: usize = 64> {
    checkpoints: Checkpoints<F, CHUNK>,
    count: u32,
    found: Owned,
}

/// A [`Found`] that owns its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Owned {
    Nothing,
    Newest(Vec<u8>),
    Older(Vec<u8>),
    Lost,
}

fn start<F: NorFlash + Clone>(flash: &F, max: usize) -> Result<Started<F>, FlashError> {
    start_in(flash, 0..flash.capacity() as u32, max)
}

fn start_in<F: NorFlash + Clone, const CHUNK: usize>(
    flash: &F,
    range: Range<u32>,
    max: usize,
) -> Result<Started<F, CHUNK>, FlashError> {
    let mut buffer = vec![0; max];
    let (checkpoints, boot) = Checkpoints::open(flash.clone(), range, &mut buffer)?;
    let found = match boot.found {
        Found::Nothing => Owned::Nothing,
        Found::Newest(bytes) => Owned::Newest(bytes.to_vec()),
        Found::Older(bytes) => Owned::Older(bytes.to_vec()),
        Found::Lost => Owned::Lost,
    };
    Ok(Started { checkpoints, count: boot.count, found })
}

fn checkpoint(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// A flash of `sectors` that has stored the checkpoints with seeds from 1 to `stores`, in one boot.
fn used(sectors: usize, stores: u64) -> Small {
    let flash = Small::new(sectors * SECTOR, 0);
    let mut board = start(&flash, MAX).unwrap();
    for seed in 1..=stores {
        board.checkpoints.store(&checkpoint(seed, MAX)).unwrap();
    }
    flash
}

/// The offset of bytes that occur once in the flash.
fn offset_of(flash: &Small, bytes: &[u8]) -> usize {
    flash.bytes().windows(bytes.len()).position(|window| window == bytes).unwrap()
}
