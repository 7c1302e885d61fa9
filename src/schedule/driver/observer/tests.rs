//! When an observer wakes, and which frames it passes over.

use super::*;
use crate::schedule::driver::fixtures::*;
use crate::types::{Counter, CounterOp};

crate::schedule! {
    Single for Three {
        Ada writes Up;
    }
}

fn lost() -> Observer<Counter, Single> {
    Observer::new(DocumentId::DEFAULT, Life::assume_new(1), TIMING)
}

fn following() -> Observer<Counter, Single> {
    let mut observer = lost();
    observer.receive(100, &snapshot(observer.framing, Format::Three, 3)).unwrap();
    observer
}

fn sends(observer: &mut Observer<Counter, Single>, now: u64) -> bool {
    observer.step(now, &mut [0; 256]).unwrap().frame().is_some()
}

#[test]
fn it_asks_for_a_snapshot_once_in_a_step() {
    let mut observer = lost();
    assert!(sends(&mut observer, 100));
    assert_eq!(observer.wake_at(), 116);
    assert_eq!([115, 116].map(|now| sends(&mut observer, now)), [false, true]);
}

#[test]
fn a_request_calls_for_a_step_only_until_it_is_sent() {
    let mut observer = following();
    observer.request(A, CounterOp::Add(1)).unwrap();
    assert_eq!(observer.wake_at(), 100);
    assert!(sends(&mut observer, 100));
    assert!(observer.wake_at() > 100);
}

#[test]
fn it_passes_over_a_snapshot_that_nobody_vouches_for() {
    let mut observer = lost();
    assert_eq!(observer.receive(100, &snapshot(observer.framing, Format::Two, 3)), Ok(()));
    assert_eq!(observer.members().count(), 0);
}

#[test]
fn it_needs_no_room_for_pieces_while_it_has_a_state() {
    let mut observer = following();
    let whole = [0; 8];
    let mut pieces = Pieces::Idle;
    pieces.send(Some(B), &whole);
    let (head, piece) = pieces.next(&whole).unwrap();
    let frame = sealed(observer.framing, Kind::Piece, Format::Three, &|pen| {
        pen.put(&head);
        pen.put_each(piece);
        Ok(())
    });
    assert!(lost().receive(100, &frame).is_err());
    assert_eq!(observer.receive(100, &frame), Ok(()));
}
