use std::vec::Vec;

use super::{Dice, Drive, founder, open};
use crate::clock::Tag;
use crate::node::store::{Store, StoreError};
use crate::types::CounterOp;

const HEADER: usize = 320;
const PAGE: usize = 4096;

/// A file with a checkpoint and a journal, after a crash and after a clean close, and the save of its node.
fn images(commits: i64) -> ([Vec<u8>; 2], Vec<u8>) {
    let drive = Drive::default();
    let mut store = Store::create_in(drive.clone(), founder(1, &[2])).unwrap();
    for amount in 0..commits {
        store.update(CounterOp::Add(amount)).unwrap();
        if amount == 9 {
            store.compact().unwrap();
        }
    }
    let (crashed, save) = (drive.platter().durable.clone(), store.node().save().unwrap());
    drop(store);
    let closed = drive.platter().durable.clone();
    ([crashed, closed], save)
}

/// Flips each bit in turn, and returns how many of the files were refused.
fn refusals(image: &[u8], save: &[u8], bits: impl Iterator<Item = usize>) -> usize {
    let is_refused = |bit: &usize| {
        let mut image = image.to_vec();
        image[bit / 8] ^= 1 << (bit % 8);
        match open(&Drive::holding(image)) {
            Ok(store) => assert!(store.node().save().unwrap() == save, "bit {bit} silently changed the node"),
            Err(StoreError::Damaged(_) | StoreError::NotAStore) => return true,
            Err(error) => panic!("bit {bit} gave another error: {error}"),
        }
        false
    };
    bits.filter(is_refused).count()
}

#[test]
fn a_flip_in_the_header_gives_an_error_or_the_right_node() {
    // The last commit is in one slot after 20, and in the other after 21.
    for commits in [20, 21] {
        let (images, save) = images(commits);
        for image in images {
            // Every bit that no checksum covers, and of the two commit numbers' low bytes; one of each other byte.
            let chosen = |bit: &usize| matches!(bit / 8, 0..32 | 168 | 296) || bit % 8 == bit / 8 % 8;
            assert!(refusals(&image, &save, (0..HEADER * 8).filter(chosen)) > 128);
        }
    }
}

#[test]
fn a_flip_in_any_page_gives_an_error_or_the_right_node() {
    // The journal then has 8 rows, so one flip can make its page say that it has none.
    let (mut dice, (images, save)) = (Dice(Tag::named("flips")), images(18));
    for image in images {
        let mut bits = Vec::new();
        for (start, page) in (0..).step_by(PAGE).zip(image.chunks(PAGE)).skip(1) {
            let Some(last) = page.iter().rposition(|byte| *byte != 0) else { continue };
            // A page starts with its kind and its lengths, where a flip does most harm.
            bits.extend(start * 8 + 16..start * 8 + 24);
            let spans = [16.min(last + 1), last + 1].repeat(12);
            bits.extend(spans.into_iter().map(|span| start * 8 + dice.below(span as u64 * 8) as usize));
        }
        assert!(refusals(&image, &save, bits.into_iter()) > 64);
    }
}

#[test]
fn a_panic_in_redb_becomes_an_error() {
    let error = super::super::engine::contained::<()>(|| panic!("page {} is out of range", 7)).unwrap_err();
    assert!(matches!(error, StoreError::Damaged(cause) if cause == "redb panicked: page 7 is out of range"));
}
