//! Reading a file without changing it, and the space that a file takes.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};

use causeproof::node::store::{Inspection, Store, StoreError};
use causeproof::types::{Counter, CounterOp, LwwMap, LwwMapOp};

use crate::{DOCUMENT, founder, place};

#[test]
fn an_inspection_reads_an_open_or_a_closed_file_and_changes_no_byte() {
    let (_directory, path) = place();
    let inspect = || {
        let before = fs::read(&path).unwrap();
        let read = Inspection::<Counter>::open(&path, DOCUMENT).unwrap().node().read();
        assert!(fs::read(&path).unwrap() == before);
        read
    };
    assert!(matches!(Inspection::<Counter>::open(&path, DOCUMENT), Err(StoreError::NotFound)));
    let mut store = Store::create(&path, founder::<Counter>(1, &[])).unwrap();
    store.update(CounterOp::Add(3)).unwrap();
    assert_eq!(inspect(), 3);
    store.update(CounterOp::Add(4)).unwrap();
    drop(store);
    assert_eq!(inspect(), 7);
    assert!(matches!(Inspection::<LwwMap<u64, u64>>::open(&path, DOCUMENT), Err(StoreError::Mismatch { .. })));
}

#[test]
fn a_file_of_a_later_redb_is_newer_and_not_damaged() {
    let (_directory, path) = place();
    drop(Store::create(&path, founder::<Counter>(1, &[])).unwrap());
    // The version of each of the header's two commits.
    let mut bytes = fs::read(&path).unwrap();
    (bytes[64], bytes[192]) = (bytes[64] + 1, bytes[192] + 1);
    fs::write(&path, &bytes).unwrap();
    assert!(matches!(Store::<Counter>::open(&path, DOCUMENT), Err(StoreError::NewerFormat(_))));
    assert!(fs::read(&path).unwrap() == bytes);
}

#[test]
fn an_emptied_store_gives_its_space_back() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, founder::<LwwMap<u64, String>>(1, &[])).unwrap();
    for keys in Vec::from_iter(0..50).chunks(10) {
        store.update_each(keys.iter().map(|key| LwwMapOp::Put(*key, "x".repeat(100_000)))).unwrap();
    }
    let full = fs::metadata(&path).unwrap().len();
    store.update_each((0..50).map(LwwMapOp::Remove)).unwrap();
    store.compact().unwrap();
    let emptied = fs::metadata(&path).unwrap().len();
    println!("{full} bytes when full, and {emptied} when emptied");
    assert!(full > 5_000_000 && emptied < 500_000);

    store.update(LwwMapOp::Put(1, "kept".into())).unwrap();
    drop(store);
    let store = Store::<LwwMap<u64, String>>::open(&path, DOCUMENT).unwrap();
    assert!(store.node().state().iter().eq([(&1, &"kept".to_string())]));
}

#[test]
fn an_inspection_tries_again_if_the_file_changed_while_it_was_read() {
    /// A path whose file is written whole once it has been opened.
    struct Busy(PathBuf, Vec<u8>, Cell<u32>);
    impl AsRef<Path> for Busy {
        fn as_ref(&self) -> &Path {
            if self.2.replace(self.2.get() + 1) == 1 {
                fs::write(&self.0, &self.1).unwrap();
            }
            &self.0
        }
    }

    let (_directory, path) = place();
    Store::create(&path, founder::<Counter>(1, &[])).unwrap().update(CounterOp::Add(3)).unwrap();
    let whole = fs::read(&path).unwrap();
    fs::write(&path, &whole[..4096]).unwrap();
    let inspection = Inspection::<Counter>::open(Busy(path, whole, Cell::new(0)), DOCUMENT).unwrap();
    assert_eq!(inspection.node().read(), 3);
    assert_eq!(format!("{inspection:?}"), format!("Inspection({:?})", inspection.node()));
}
