//! Nodes of different versions.

use causeproof::clock::ReplicaId;
use causeproof::node::{Node, NodeError};
use causeproof::types::CounterOp::Add;
use causeproof::types::MapOp;

use crate::*;

const TOO_NEW: NodeError = NodeError::Decode(NEEDS_2);

fn pair(is_raised: bool) -> (Node<v1::Shop>, Node<v2::Shop>) {
    let (mut old, mut new) = (founder(0, 2), founder(1, 2));
    if is_raised {
        old.raise_format();
        new.raise_format();
    }
    (old, new)
}

#[test]
fn an_old_node_takes_what_it_can_goes_on_writing_and_catches_up_after_its_upgrade() {
    for is_raised in [false, true] {
        let (mut old, mut new) = pair(is_raised);
        new.update(v2::ShopOp::Sold(Add(1))).unwrap();
        let too_new = new.update(v2::ShopOp::Returns(Add(10))).unwrap();
        let after = new.update(v2::ShopOp::Sold(Add(100))).unwrap();
        let before = old.save().unwrap();
        assert_eq!((old.receive(&too_new), old.save().unwrap()), (Err(TOO_NEW), before));
        assert_eq!(old.receive(&after).unwrap().waiting, 1);

        old.update(v1::ShopOp::Sold(Add(1_000))).unwrap();
        let refused = sync(&mut old, &mut new);
        assert!(!refused.is_empty() && refused.iter().all(|error| *error == TOO_NEW), "{refused:?}");
        assert_eq!((old.state().sold.value(), new.state().sold.value()), (1_001, 1_101));

        // What the old one lacks is not stable, so it outlasts a compaction.
        new.receive(&old.acknowledge().unwrap().unwrap()).unwrap();
        new.acknowledge().unwrap();
        new.compact();
        let mut upgraded = resumed::<v2::Shop>(&old.save().unwrap()).unwrap();
        assert_eq!(sync(&mut upgraded, &mut new), []);
        assert_eq!((upgraded.read(), upgraded.state().returns.value()), (new.read(), 10));
    }
}

#[test]
fn a_batch_ends_before_a_message_of_a_later_version() {
    let (mut old, mut new) = pair(false);
    for op in [v2::ShopOp::Sold(Add(1)), v2::ShopOp::Sold(Add(2)), v2::ShopOp::Returns(Add(10))] {
        new.update(op).unwrap();
    }
    let receipt = old.receive(&new.receive(&old.ask()).unwrap().reply.unwrap()).unwrap();
    assert_eq!((receipt.applied, receipt.refused), (2, vec![]));
}

#[test]
fn a_snapshot_that_is_too_new_is_refused_and_the_old_nodes_updates_still_arrive() {
    for is_raised in [false, true] {
        let (mut old, mut new) = pair(is_raised);
        new.update(v2::label(1, 4)).unwrap();
        new.trim_log(0);
        old.update(v1::ShopOp::Sold(Add(3))).unwrap();
        assert!(sync(&mut old, &mut new).contains(&TOO_NEW));
        assert_eq!((old.state().sold.value(), new.state().sold.value()), (3, 3));

        let mut upgraded = resumed::<v2::Shop>(&old.save().unwrap()).unwrap();
        assert_eq!(sync(&mut upgraded, &mut new), []);
        assert_eq!(upgraded.read(), new.read());
    }
}

#[test]
fn a_save_whose_log_alone_is_too_new_says_so() {
    let (_, mut new) = pair(false);
    new.update(v2::label(1, 4)).unwrap();
    new.update(v2::ShopOp::Shelves(MapOp::Remove(1))).unwrap();
    assert_eq!(resumed::<v1::Shop>(&new.save().unwrap()).unwrap_err(), TOO_NEW);
    assert_eq!(Node::<v1::Shop>::from_snapshot(&new.snapshot().unwrap(), DOCUMENT, identity(0)).unwrap_err(), TOO_NEW);
    assert_eq!(resumed::<v2::Shop>(&new.save().unwrap()).unwrap().log_len(), 2);
}

#[test]
fn a_long_save_is_compressed_and_keeps_its_mark() {
    let (_, mut new) = pair(true);
    (0..2_000).for_each(|_| drop(new.update_all([v2::offer(199), v2::ShopOp::Returns(Add(1))]).unwrap()));
    let save = new.save().unwrap();
    assert!(save.len() < new.log_bytes() / 2);
    assert_eq!(resumed::<v1::Shop>(&save).unwrap_err(), TOO_NEW);
    assert_eq!(resumed::<v2::Shop>(&save).unwrap().read(), new.read());
}

#[test]
fn an_upgrade_can_be_rolled_back_until_a_new_part_is_used() {
    let (_, mut new) = pair(true);
    new.update(v2::stock(1, 7)).unwrap();
    assert_eq!(resumed::<v1::Shop>(&new.save().unwrap()).unwrap().state().shelves.len(), 1);
}

#[test]
fn the_common_version_rises_with_the_last_member_and_passes_through_any_peer() {
    let [mut ada, mut ben] = [0, 1].map(|id| founder::<v2::Shop>(id, 3));
    let mut cy = founder::<v1::Shop>(2, 3);
    assert_eq!(converse(ada.summary_with_versions().unwrap(), &mut ada, &mut ben), []);
    assert_eq!(converse(ben.summary_with_versions().unwrap(), &mut ben, &mut cy), []);
    assert_eq!([0, 1, 2].map(|id| cy.version_of(ReplicaId::new(id))), [2, 2, 1]);
    assert_eq!([ada.common_version(), ben.common_version(), cy.common_version()], [1; 3]);

    let mut cy = resumed::<v2::Shop>(&cy.save().unwrap()).unwrap();
    ada.raise_format();
    ben.raise_format();
    assert_eq!([sync(&mut ben, &mut cy), sync(&mut ada, &mut ben)], [[], []]);
    assert_eq!([ada.common_version(), ben.common_version(), cy.common_version()], [2; 3]);
    assert_eq!(resumed::<v2::Shop>(&ada.save().unwrap()).unwrap().common_version(), 2);

    ada.welcome(ReplicaId::new(3)).unwrap();
    assert_eq!(ada.common_version(), 1);
    ada.retire(ReplicaId::new(3)).unwrap();
    assert_eq!(ada.common_version(), 2);
}

#[test]
fn a_refused_sync_frame_tells_of_no_version() {
    let (old, mut new) = pair(true);
    new.update(v2::ShopOp::Sold(Add(1))).unwrap();
    let (save, frame) = (old.save().unwrap(), new.receive(&old.summary().unwrap()).unwrap().reply.unwrap());
    let (crc, (content, sum)) = (crc::Crc::<u32>::new(&crc::CRC_32_ISCSI), frame.split_last_chunk().unwrap());
    let (salt, mut damaged_inside) = (crc.checksum(content) ^ u32::from_le_bytes(*sum), 0);
    for at in 0..content.len() {
        let changed = [&content[..at], &[content[at] ^ 2], &content[at + 1..]].concat();
        let mut old = resumed::<v1::Shop>(&save).unwrap();
        if let Err(error) = old.receive(&[&changed[..], &(crc.checksum(&changed) ^ salt).to_le_bytes()].concat()) {
            damaged_inside += usize::from(error == NodeError::Decode(causeproof::wire::DecodeError::Checksum));
            assert_eq!(old.save().unwrap(), save, "{error}");
        }
    }
    assert!(damaged_inside > 0);
}

#[test]
fn a_save_is_in_format_2_once_it_holds_a_later_version() {
    let (_, mut new) = pair(false);
    let formats = [v2::ShopOp::Sold(Add(1)), v2::ShopOp::Returns(Add(1))].map(|op| {
        new.update(op).unwrap();
        new.trim_log(0);
        let save = new.save().unwrap();
        assert_eq!(resumed::<v2::Shop>(&save).unwrap().read(), new.read());
        save[1]
    });
    assert_eq!(formats, [1, 2]);
}
