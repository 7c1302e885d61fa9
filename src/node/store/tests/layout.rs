//! What is in the file: its format, the parts of its checkpoint and the rows of its journal.

use std::io::ErrorKind;
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use redb::{ReadableDatabase, ReadableTable, StorageBackend, TableDefinition};

use super::{DOCUMENT, Dice, Drive, founder, open};
use crate::clock::Tag;
use crate::node::Node;
use crate::node::store::disk::{Contents, Disk};
use crate::node::store::engine::{connect, contained};
use crate::node::store::overlay::Overlay;
use crate::node::store::{Store, StoreError, newest};
use crate::replica::{Identity, Replica};
use crate::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use crate::wire::{envelope::Format, frame};

const HEAD: TableDefinition<&str, &[u8]> = TableDefinition::new("causeproof");

fn copy(drive: &Drive) -> Drive {
    Drive::holding(drive.platter().durable.clone())
}

fn contents(drive: &Drive) -> Contents {
    Disk::open(copy(drive)).unwrap().1
}

fn create(node: Node<Counter>) -> (Drive, Store<Counter>) {
    let drive = Drive::default();
    (drive.clone(), Store::create_in(drive, node).unwrap())
}

#[test]
fn a_checkpoint_leaves_no_part_of_a_longer_one_and_has_the_earliest_format_that_holds_it() {
    let drive = Drive::default();
    let mut disk = Disk::create(drive.clone(), &[1; 700]).unwrap();
    for (checkpoint, format) in [(vec![1; 199], 1), (vec![1; 200], 1), (vec![1; 201], 2), (vec![2; 9], 2)] {
        disk.replace(&checkpoint).unwrap();
        let head = connect(copy(&drive))
            .unwrap()
            .begin_read()
            .map(|file| file.open_table(HEAD).unwrap().get("format").unwrap().unwrap().value().to_vec());
        assert_eq!((contents(&drive).checkpoint, head.unwrap()), (checkpoint, vec![0, 0, 0, format]));
    }
}

#[test]
fn a_file_of_format_0_is_not_a_store() {
    let (drive, _) = create(founder(1, &[]));
    let database = connect(drive.clone()).unwrap();
    let file = database.begin_write().unwrap();
    file.open_table(HEAD).unwrap().insert("format", [0; 4].as_slice()).unwrap();
    file.commit().unwrap();
    assert!(matches!(open(&copy(&drive)), Err(StoreError::NotAStore)));
}

#[test]
fn the_journal_fills_up_to_its_limit_and_no_further_though_the_store_is_reopened() {
    for is_raised in [false, true] {
        let (drive, mut store) = create(founder(1, &[]));
        if is_raised {
            store.raise_format().unwrap();
        }
        let commit = |number| {
            store.update_each([CounterOp::Add(1); 10]).unwrap();
            if number == 1 {
                store.stop(StoreError::Locked);
                store = open(&drive).unwrap();
            }
            contents(&drive).journal.concat().len()
        };
        let lens: Vec<_> = (0..20).map(commit).take_while(|len| *len > 0).collect();
        let [.., before, last] = lens[..] else { panic!("{lens:?}") };
        assert!(last <= 1 << 10 && last + (last - before) > 1 << 10, "{lens:?}");
    }
}

#[test]
fn typed_rounds_alone_lead_to_a_checkpoint() {
    crate::group!(Pair { Ada, Ben });
    let drive = Drive::default();
    let node = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    let mut store = Store::create_in(drive.clone(), node).unwrap();
    for _ in 0..3 {
        store.round(Ada, |ada| Ok(ada.update_all([CounterOp::Add(i64::MAX); 40])?.0)).unwrap();
    }
    assert!(contents(&drive).journal.len() < 3);
}

#[test]
fn the_first_frame_of_format_2_goes_into_a_checkpoint_that_says_so() {
    let ((drive, mut store), mut peer) = (create(founder(1, &[2])), founder(2, &[1]));
    peer.raise_format();
    let seen = [1, 2].map(|amount| {
        store.receive(&peer.update(CounterOp::Add(amount)).unwrap()).unwrap();
        let Contents { checkpoint, journal } = contents(&drive);
        (Format::of(&checkpoint, Format::Three) == Format::Two, journal.len())
    });
    assert_eq!(seen, [(true, 0), (true, 1)]);
    store.raise_format().unwrap();
    assert_eq!(open(&copy(&drive)).unwrap().node().format(), 2);
}

#[test]
fn a_row_of_another_members_file_is_damage() {
    let ((theirs, mut store), drive) = (create(founder(2, &[1])), Drive::default());
    store.update(CounterOp::Add(1)).unwrap();
    let mut disk = Disk::create(drive.clone(), &founder(1, &[2]).save().unwrap()).unwrap();
    disk.append(0, &contents(&theirs).journal[0], None).unwrap();
    assert!(matches!(open(&copy(&drive)), Err(StoreError::Damaged(_))));
}

#[test]
fn a_malformed_save_of_a_shipped_type_is_damage_and_not_another_version() {
    let (save, drive) = (founder(1, &[]).save().unwrap(), Drive::default());
    let longer = [&save[..save.len() - frame::CHECKSUM], &[0]].concat();
    Disk::create(drive.clone(), &[&longer[..], &frame::checksum(&longer).to_le_bytes()].concat()).unwrap();
    assert!(matches!(open(&drive), Err(StoreError::Damaged(_))));
}

#[test]
fn the_last_commit_is_opened_whichever_slot_the_header_names() {
    let (drive, mut store) = create(founder(1, &[]));
    for commits in 1..=2 {
        store.update(CounterOp::Add(1)).unwrap();
        let mut image = drive.platter().durable.clone();
        image[9] ^= 1;
        assert_eq!(open(&Drive::holding(image)).unwrap().node().read(), commits);
    }
}

#[test]
fn a_file_is_copied_whole_though_its_last_step_is_short() {
    let (image, mut copied): (Vec<u8>, _) = ([1, 2, 3].repeat(400_000), vec![0; 1_200_000]);
    newest::in_memory(&Drive::holding(image.clone()), 1_200_000).unwrap().read(0, &mut copied).unwrap();
    assert!(copied == image);
}

#[test]
fn an_overlay_reads_as_a_copy_would_and_changes_no_byte() {
    let mut dice = Dice(Tag::named("overlay"));
    for _ in 0..10 {
        let image = [1, 2, 3].repeat(4000);
        let (file, mut copy) = (Drive::holding(image.clone()), image.clone());
        let overlay = Overlay::new(Arc::new(file.clone()), image.len() as u64);
        for byte in 4..14 {
            let start = dice.below(copy.len() as u64) as usize;
            let end = start + dice.below((copy.len() - start) as u64 + 1) as usize;
            copy[start..end].fill(byte);
            overlay.write(start as u64, &copy[start..end]).unwrap();
            copy.resize(1 + dice.below(16_000) as usize, 0);
            overlay.set_len(copy.len() as u64).unwrap();

            let start = dice.below(copy.len() as u64) as usize;
            let mut read = vec![0; copy.len() - start];
            overlay.read(start as u64, &mut read).unwrap();
            assert!(read == copy[start..] && overlay.read(start as u64 + 1, &mut read).is_err());
        }
        assert!(overlay.check().is_ok() && file.platter().cached == image);
    }
}

#[test]
fn a_read_that_fails_is_not_taken_for_a_commit_that_is_not_whole() {
    let (drive, mut store) = create(founder(1, &[]));
    store.update(CounterOp::Add(1)).unwrap();
    let mut image = drive.platter().durable.clone();
    image[9] ^= 1;
    for reads in 0.. {
        let drive = Drive::holding(image.clone());
        drive.platter().reads_before_failure = Some(reads);
        match open(&drive) {
            Ok(store) => assert_eq!(store.node().read(), 1, "{reads}"),
            Err(error) => assert!(matches!(error, StoreError::Io(_)), "{reads}: {error}"),
        }
        if drive.platter().reads_before_failure.is_some() {
            break;
        }
    }
}

#[test]
fn a_read_past_the_end_is_damage_and_other_failures_are_the_disks() {
    let error = |kind: ErrorKind| contained::<()>(|| Err(redb::Error::Io(kind.into()))).unwrap_err();
    assert!(matches!(error(ErrorKind::UnexpectedEof), StoreError::Damaged(_)));
    assert!(matches!(error(ErrorKind::PermissionDenied), StoreError::Io(_)));
}

#[test]
fn a_store_that_has_stopped_gives_its_cause_to_every_call() {
    let (drive, mut store) = create(founder(1, &[]));
    drive.fail_after(0, ErrorKind::StorageFull);
    assert!([1, 2].iter().all(|amount| matches!(store.update(CounterOp::Add(*amount)), Err(StoreError::Full))));
    assert_eq!(
        std::format!("{store:?}"),
        std::format!("Store {{ node: {:?}, stopped_by: Some(Full), .. }}", store.node())
    );
}

#[test]
fn a_panic_in_redb_as_it_closes_the_file_goes_no_further() {
    let (drive, mut store) = create(founder(1, &[]));
    store.update(CounterOp::Add(1)).unwrap();
    let after_a_crash = copy(&drive);
    // The drive panics at its next write.
    drive.platter().cached.clear();
    drop(store);
    assert_eq!(open(&after_a_crash).unwrap().node().read(), 1);
}

#[test]
fn a_store_that_has_stopped_with_nothing_to_commit_gives_its_cause_too() {
    let (_, mut store) = create(founder(1, &[]));
    store.stop(StoreError::Locked);
    assert!(matches!(store.acknowledge(), Err(StoreError::Locked)));
}

#[test]
fn a_message_that_has_no_frame_is_not_caught_up_with_and_the_store_goes_on() {
    #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Row(u8, #[serde(skip)] bool);
    crate::value!(Row = "row");
    crate::group!(Pair { Ada, Ben });

    let node = Node::<LwwRegister<Row>, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    let mut store = Store::create_in(Drive::default(), node).unwrap();
    let mut ben = Replica::<LwwRegister<Row>, Pair>::new(DOCUMENT, Identity::first_start(Ben));
    let outcome = store.catch_up(&ben.update(RegisterOp::Write(Row(1, true))).unwrap());
    assert!(matches!(outcome, Err(StoreError::Node(_))), "{outcome:?}");
    assert!(store.node().read().is_none() && store.check().is_ok());
}
