//! Files across an upgrade.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::store::{Store, StoreError};
use causeproof::replica::Identity;
use causeproof::types::CounterOp::Add;
use causeproof::types::{LwwRegister, RegisterOp};
use causeproof::upgrade::MigrationOp::{Begin, Finish};
use causeproof::upgrade::Stage;
use causeproof::wire::Portable;
use serde::{Deserialize, Serialize};

use crate::{place, v2, v3};

const DOCUMENT: DocumentId = DocumentId::named("shop");

/// One of the nodes `0..count`.
fn founder<T: Portable>(id: u64, count: u64) -> Node<T> {
    Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)), &Vec::from_iter((0..count).map(ReplicaId::new)))
}

fn open<T: Portable>(path: &Path) -> Store<T> {
    Store::open(path, DOCUMENT).unwrap()
}

/// The first release of the library wrote the file, for version 1 of the shop. Three updates are in its journal.
#[test]
fn a_file_of_the_first_release_goes_through_both_upgrades() {
    let ((_directory, path), mut bytes) = (place(), Vec::new());
    flate2::read::GzDecoder::new(include_bytes!("shop.redb.gz").as_slice()).read_to_end(&mut bytes).unwrap();
    fs::write(&path, bytes).unwrap();

    let mut store = open::<v2::Shop>(&path);
    v2::assert_holds_old_ops(store.node().state());
    store.update(v2::ShopOp::Returns(Add(10))).and(store.update(v2::offer(199))).unwrap();
    drop(store);

    let (mut store, mut peer) = (open::<v3::Shop>(&path), founder::<v3::Shop>(1, 2));
    store.update(Begin).unwrap();
    let meanwhile = peer.update(v3::old_sale(100)).unwrap();
    drop(store);

    let too_new = Store::<v2::Shop>::open(&path, DOCUMENT).unwrap_err();
    assert_eq!(too_new.to_string(), "the file needs version 3 of the data type, and this program has 2: upgrade it");

    let mut store = open::<v3::Shop>(&path);
    store.receive(&meanwhile).unwrap();
    let mut frame = Some(peer.summary().unwrap());
    while let Some(reply) = frame.and_then(|frame| store.receive(&frame).unwrap().reply) {
        frame = peer.receive(&reply).unwrap().reply;
    }
    store.receive(&peer.acknowledge().unwrap().unwrap()).unwrap();
    store.update_each([Finish, v3::new_sale(1_000)]).unwrap().into_iter().for_each(|frame| drop(frame.unwrap()));
    drop(store);
    assert_eq!(v3::turnover(open::<v3::Shop>(&path).node().state()), Some(1_115));
}

#[test]
fn a_value_that_has_changed_under_the_same_tag_is_another_version_and_not_damage() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Before(u8, u8);
    causeproof::value!(Before = "reading");

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct After(u8, u8, u8);
    causeproof::value!(After = "reading");

    // Where the bytes are misread, and as what, depends on the value and on what follows it.
    for (is_compacted, members, first) in (0..12).map(|case| (case & 1 == 1, 1 + (case >> 1 & 1), case as u8 / 4)) {
        let (_directory, path) = place();
        let mut store = Store::create(&path, founder::<LwwRegister<Before>>(0, members)).unwrap();
        store.update(RegisterOp::Write(Before(first, 1))).unwrap();
        if is_compacted {
            store.compact().unwrap();
        }
        drop(store);
        let error = Store::<LwwRegister<After>>::open(&path, DOCUMENT).unwrap_err();
        assert!(matches!(error, StoreError::Mismatch(_)) && error.to_string().contains("another version"), "{error}");
        assert_eq!(open::<LwwRegister<Before>>(&path).node().read(), Some(&Before(first, 1)));
    }
}

const NAME: &str = "upgrades::a_store_that_is_killed_while_it_migrates_is_whole_in_one_stage";
const FILE: &str = "CAUSEPROOF_MIGRATING_FILE";
const STEPS: [&str; 4] = ["open", "begun", "finished", "compacted"];

#[test]
fn a_store_that_is_killed_while_it_migrates_is_whole_in_one_stage() {
    // The program that migrates is this same test, in another process.
    if let Some(path) = env::var_os(FILE) {
        return migrate_until_killed(path.as_ref());
    }
    let (_directory, original) = place();
    let mut store = Store::create(&original, founder::<v2::Shop>(0, 1)).unwrap();
    store.update_all(Vec::from_iter((0..100).map(|shelf| v2::stock(shelf, 3)))).unwrap();
    drop(store);

    let (path, mut random) = (original.with_extension("copy"), fastrand::Rng::with_seed(1));
    let mut durations = [Duration::ZERO; 3];
    for kill in 0..31 {
        fs::copy(&original, &path).unwrap();
        let mut child = Command::new(env::current_exe().unwrap());
        child.args([NAME, "--exact", "--nocapture"]).env(FILE, &path).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = child.spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut steps = lines.filter_map(|line| STEPS.iter().position(|step| line.ends_with(step)));

        // The first run is left to end, and shows how long each step takes. Each other is killed during one.
        let last = if kill == 0 { 3 } else { kill % 3 };
        for step in 0..=last {
            let started = Instant::now();
            assert_eq!(steps.next(), Some(step));
            if kill == 0 && step > 0 {
                durations[step - 1] = started.elapsed();
            }
        }
        thread::sleep(durations.get(last).map_or(Duration::ZERO, |duration| duration.mul_f64(random.f64())));
        child.kill().unwrap();
        child.wait().unwrap();
        let reported = steps.last().unwrap_or(last);

        let mut store = open::<v3::Shop>(&path);
        let remaining = match store.node().state().stage() {
            Stage::Old(_) => vec![Begin, Finish],
            Stage::Frozen(_) => vec![Finish],
            Stage::New(_) => vec![],
        };
        assert!(2 - remaining.len() >= reported.min(2), "kill {kill} lost a step that had returned");
        remaining.into_iter().for_each(|op| drop(store.update(op).unwrap()));
        let stock = store.node().state().migrated().unwrap().stock.values().map(|shelf| shelf.value());
        assert_eq!(Vec::from_iter(stock), [3; 100], "kill {kill}");
    }
}

fn migrate_until_killed(path: &Path) {
    let mut store = open::<v3::Shop>(path);
    println!("open");
    store.update(Begin).unwrap();
    println!("begun");
    store.update(Finish).unwrap();
    println!("finished");
    store.compact().unwrap();
    println!("compacted");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
