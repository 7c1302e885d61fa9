//! What an acknowledgement lists in format 2.

use causeproof::node::Node;
use causeproof::types::Counter;

use crate::support::*;

/// The counts in a frame, as a founder that has nothing finds them missing.
fn listed(frame: &[u8]) -> Vec<(u64, u64)> {
    let [.., mut empty] = founders::<Counter, 5>();
    empty.receive(frame).unwrap();
    empty.missing().iter().map(|gap| (gap.author().get(), gap.last().number())).collect()
}

fn skip(node: &mut Node<Counter>) -> Vec<u8> {
    node.acknowledge().unwrap().unwrap()
}

/// What a node lists once it has these frames. It must be the same if it is loaded from a save first.
fn acknowledges(node: &mut Node<Counter>, frames: &[&Vec<u8>]) -> Vec<(u64, u64)> {
    frames.iter().for_each(|frame| assert_eq!(node.receive(frame).unwrap().applied, 1));
    let mut loaded: Node<Counter> = restarted(&node.save().unwrap());
    let frame = skip(node);
    assert_eq!(skip(&mut loaded), frame);
    listed(&frame)
}

#[test]
fn an_acknowledgement_lists_the_new_updates_and_no_skip_that_nothing_depends_on() {
    let [mut a, mut b, mut c, ..] = founders_in::<Counter, 5>(true);
    for number in 1..=3 {
        let update = add(&mut a, 1);
        b.receive(&update).unwrap();
        let own = Some((2, number - 1)).filter(|_| number > 1);
        let expected: Vec<_> = [(0, number)].into_iter().chain(own).collect();
        assert_eq!(acknowledges(&mut c, &[&update, &skip(&mut b)]), expected);
    }
}

#[test]
fn an_acknowledgement_does_not_repeat_a_count_that_has_not_risen() {
    let [mut a, mut b, mut c, ..] = founders_in::<Counter, 5>(true);
    assert_eq!(acknowledges(&mut c, &[&add(&mut b, 1)]), [(1, 1)]);
    let update = add(&mut a, 1);
    b.receive(&update).unwrap();
    assert_eq!(acknowledges(&mut c, &[&update, &skip(&mut b)]), [(0, 1), (2, 1)]);
}

#[test]
fn an_acknowledgement_lists_a_skip_that_another_skip_depends_on() {
    // Node 1 is not raised, so its stamp is all that it has.
    let [mut a, mut b, mut c, mut d, _] = founders::<Counter, 5>();
    c.raise_format();
    let update = add(&mut a, 1);
    d.receive(&update).unwrap();
    let first = skip(&mut d);
    [&update, &first].into_iter().for_each(|frame| drop(b.receive(frame).unwrap()));
    assert_eq!(acknowledges(&mut c, &[&update, &first, &skip(&mut b)]), [(0, 1), (3, 1)]);
}

#[test]
fn an_acknowledgement_lists_the_skips_of_a_retiring_member() {
    let [mut a, mut gone, mut c, ..] = founders_in::<Counter, 5>(true);
    let update = add(&mut a, 1);
    gone.receive(&update).unwrap();
    assert_eq!(acknowledges(&mut c, &[&update, &skip(&mut gone), &a.retire(id(1)).unwrap()]), [(0, 2), (1, 1)]);
}
