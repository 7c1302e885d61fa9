//! Stability, and what it lets a node forget.

use causeproof::types::{Counter, LwwMap, LwwMapOp, Text, TextOp};

use crate::support::*;

#[test]
fn a_message_leaves_the_log_only_when_every_member_has_shown_it() {
    let [mut a, mut b, mut c] = founders::<Counter, 3>();
    let update = add(&mut a, 1);
    let written = a.replica().clock().clone();
    for (node, awaited) in [(&mut b, vec![id(1), id(2)]), (&mut c, vec![id(2)])] {
        a.compact();
        assert_eq!((a.awaited(&written).collect::<Vec<_>>(), a.stable().get(id(0))), (awaited, 0));
        node.receive(&update).unwrap();
        a.receive(&node.acknowledge().unwrap().unwrap()).unwrap();
    }
    assert_eq!((a.log_len(), a.stable()), (3, written));
    a.compact();
    assert_eq!(a.log_len(), 2, "the two acknowledgements stay");
}

#[test]
fn an_acknowledgement_is_written_once_and_is_not_acknowledged() {
    let [mut a, mut b] = founders::<Counter, 2>();
    assert_eq!(b.acknowledge(), Ok(None));
    b.receive(&add(&mut a, 1)).unwrap();
    let mut b = restarted::<Counter, causeproof::clock::Open>(&b.save().unwrap());
    a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
    assert_eq!((a.acknowledge(), b.acknowledge()), (Ok(None), Ok(None)));
}

#[test]
fn a_tombstone_outlives_an_update_that_is_concurrent_with_its_deletion() {
    let [mut a, mut b] = founders::<Text, 2>();
    b.receive(&a.update(TextOp::insert(0, "ab")).unwrap()).unwrap();
    let after_a = b.update(TextOp::insert(1, "x")).unwrap();
    b.receive(&a.update(TextOp::delete(0, 1)).unwrap()).unwrap();
    // The acknowledgement overtakes the insertion, so it does not count yet.
    a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
    a.compact();
    assert_eq!(a.receive(&after_a).unwrap().applied, 2);
    assert_eq!(a.state(), "xb");
}

#[test]
fn a_retiring_member_holds_back_compaction_until_its_retirement_is_final() {
    let [mut a, mut b, mut leaving] = founders::<Text, 3>();
    let written = a.update(TextOp::insert(0, "ab")).unwrap();
    [&mut b, &mut leaving].into_iter().for_each(|node| drop(node.receive(&written).unwrap()));
    let after_a = leaving.update(TextOp::insert(1, "x")).unwrap();
    b.receive(&a.update(TextOp::delete(0, 1)).unwrap()).unwrap();
    a.receive(&b.acknowledge().unwrap().unwrap()).unwrap();
    let retirement = a.retire(id(2)).unwrap();
    // Every remaining member has shown the deletion. But one that has not heard of the retirement can still take an
    // insertion that needs the tombstone.
    assert_eq!(a.stable().get(id(0)), 0);
    a.compact();
    [&after_a, &retirement].into_iter().for_each(|frame| drop(b.receive(frame).unwrap()));
    settle(&mut [&mut a, &mut b]);
    assert_eq!((a.state().to_string(), b.state().to_string()), ("xb".into(), "xb".into()));
    assert!(a.stable().get(id(0)) >= 3, "the retired member is no longer waited for");
}

#[test]
fn a_newcomer_holds_back_compaction_from_its_join_on() {
    let [mut a] = founders::<Counter, 1>();
    add(&mut a, 1);
    a.welcome(id(1)).unwrap();
    add(&mut a, 1);
    a.compact();
    assert_eq!((a.stable().get(id(0)), a.log_len()), (2, 1));
}

#[test]
fn a_save_stays_the_same_size_through_puts_and_removals_of_new_keys() {
    let [mut a, mut b] = founders::<LwwMap<u32, u32>, 2>();
    let mut sizes = Vec::new();
    for key in 0..3_000 {
        b.receive(&a.update(LwwMapOp::Put(key, key)).unwrap()).unwrap();
        a.receive(&b.update(LwwMapOp::Remove(key)).unwrap()).unwrap();
        if key % 500 == 499 {
            settle(&mut [&mut a, &mut b]);
            a.compact();
            sizes.push(a.save().unwrap().len());
        }
    }
    assert!(sizes.iter().all(|size| *size == sizes[0] && *size < 200), "{sizes:?}");
}
