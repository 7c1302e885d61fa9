//! The async form writes the same bytes, yields, and may be cancelled.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use causeproof::schedule::flash::AsyncCheckpoints;

use crate::{MAX, Owned, SECTOR, Small, checkpoint, start, used};

/// Polls a future at most `polls` times, and drops it.
fn run<T>(future: impl Future<Output = T>, polls: usize) -> Option<T> {
    let mut future = pin!(future);
    (0..polls).find_map(|_| match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    })
}

fn open(flash: &Small) -> AsyncCheckpoints<Small, 64> {
    run(AsyncCheckpoints::open(flash.clone(), 0..4 * SECTOR as u32, &mut [0; MAX]), 100).unwrap().unwrap().0
}

#[test]
fn both_forms_write_the_same_bytes() {
    let (flash, twin) = (used(4, 3), used(4, 3));
    let mut checkpoints = open(&flash);
    let mut blocking = start(&twin, MAX).unwrap().checkpoints;
    for seed in 0..10 {
        run(checkpoints.store(&checkpoint(seed, MAX)), 100).unwrap().unwrap();
        run(checkpoints.prepare(), 100).unwrap().unwrap();
        blocking.store(&checkpoint(seed, MAX)).unwrap();
        blocking.prepare().unwrap();
        assert_eq!(flash.bytes(), twin.bytes());
    }
    assert!(checkpoints.is_prepared());
}

#[test]
fn a_store_yields_after_each_write() {
    // There are three writes. The simulated flash is itself pending once before each.
    assert_eq!(run(open(&used(4, 0)).store(b"x"), 6), None);
    assert_eq!(run(open(&used(4, 0)).store(b"x"), 7), Some(Ok(())));
}

#[test]
fn a_future_can_be_dropped_at_any_poll() {
    let flash = used(4, 1);
    let mut checkpoints = open(&flash);
    let mut random = fastrand::Rng::with_seed(0);
    let mut allowed = vec![Owned::Newest(checkpoint(1, MAX))];
    let mut stored = 0;
    for seed in 2..500 {
        let bytes = checkpoint(seed, MAX);
        if let Some(result) = run(checkpoints.store(&bytes), random.usize(..14)) {
            result.unwrap();
            allowed.clear();
            stored += 1;
        }
        allowed.push(Owned::Newest(bytes));
        assert!(allowed.contains(&start(&flash.duplicate(0), MAX).unwrap().found));
    }
    assert!(stored > 100);
    assert_eq!(checkpoints.failures(), 0);
}
