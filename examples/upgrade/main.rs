//! Three members with files go from version 1 of a data type to 2 and then 3, one at a time, while all keep writing.
//!
//! ```sh
//! cargo run --features store --example upgrade
//! ```
//!
//! It fails unless they end equal and migrated, with every update counted.

mod versions;

use std::collections::VecDeque;
use std::error::Error;
use std::path::Path;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use versions::{Release, v1, v2, v3};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SHOP: DocumentId = DocumentId::named("shop");
const NAMES: [&str; 3] = ["Ada", "Ben", "Cy"];

/// A running program, of any release.
trait Program {
    /// Serves the customers who are waiting, as far as it can. Returns its frames, and adds to `takings`.
    fn work(&mut self, queue: &mut VecDeque<i64>, takings: &mut i128) -> Outcome<Vec<Vec<u8>>>;

    /// Takes a frame, and returns any reply.
    fn take(&mut self, frame: &[u8]) -> Outcome<Option<Vec<u8>>>;

    /// The frame that starts a sync.
    fn summary(&self) -> Outcome<Vec<u8>>;

    fn report(&self) -> (i128, String);
}

impl<T: Release> Program for Store<T> {
    fn work(&mut self, queue: &mut VecDeque<i64>, takings: &mut i128) -> Outcome<Vec<Vec<u8>>> {
        let (mut frames, common) = (Vec::from_iter(self.acknowledge()?), self.node().common_version());
        if let Some(step) = self.node().state().migration_step(self.node().id()) {
            match self.update(step) {
                Err(StoreError::Node(NodeError::Update(
                    UpdateError::LacksVersion { .. } | UpdateError::NotStable { .. },
                ))) => {}
                frame => frames.push(frame?),
            }
        }
        while let Some((op, change)) = queue.front().and_then(|amount| self.node().state().serve(*amount, common)) {
            frames.push(self.update(op)?);
            queue.pop_front();
            *takings += i128::from(change);
        }
        Ok(frames)
    }

    fn take(&mut self, frame: &[u8]) -> Outcome<Option<Vec<u8>>> {
        let receipt = self.receive(frame)?;
        receipt.refused.first().map_or(Ok(receipt.reply), |error| Err((*error).into()))
    }

    fn summary(&self) -> Outcome<Vec<u8>> {
        Ok(self.node().summary()?)
    }

    fn report(&self) -> (i128, String) {
        self.node().state().report()
    }
}

#[derive(Default)]
struct Fleet {
    programs: Vec<Box<dyn Program>>,
    /// The amounts of each member's customers, who wait while a migration is under way.
    queues: [VecDeque<i64>; 3],
    customers: i64,
    /// What the customers who were served have paid, less their refunds.
    takings: i128,
}

impl Fleet {
    /// Each member gets a customer, and works before it hears the others. A fifth of the frames are lost.
    fn tick(&mut self) -> Outcome {
        let mut sent = Vec::new();
        for (at, (program, queue)) in self.programs.iter_mut().zip(&mut self.queues).enumerate() {
            self.customers += 1;
            queue.push_back(self.customers);
            sent.extend(program.work(queue, &mut self.takings)?.into_iter().map(|frame| (at, frame)));
        }
        for (serial, (from, frame)) in (self.customers..).zip(sent) {
            for to in (0..3).filter(|to| *to != from && (serial + *to as i64) % 5 != 0) {
                self.programs[to].take(&frame)?;
            }
        }
        self.sync(self.customers as usize / 3 % 3)
    }

    /// A sync of one member with the next repairs losses, and tells each which versions the other knows of.
    fn sync(&mut self, first: usize) -> Outcome {
        let (mut frame, mut pair) = (Some(self.programs[first].summary()?), [(first + 1) % 3, first]);
        while let Some(bytes) = frame {
            frame = self.programs[pair[0]].take(&bytes)?;
            pair.reverse();
        }
        Ok(())
    }

    /// Stops one member, and starts a later release on its file.
    fn upgrade<T: Release>(&mut self, at: usize, directory: &Path) -> Outcome {
        drop(self.programs.remove(at));
        self.programs.insert(at, Box::new(Store::<T>::open(directory.join(NAMES[at]), SHOP)?));
        (0..4).try_for_each(|_| self.tick())?;
        println!("{:>3} runs version {}: {}", NAMES[at], T::VERSIONS.latest(), self.programs[at].report().1);
        Ok(())
    }
}

fn main() -> Outcome {
    let (directory, mut fleet) = (tempfile::tempdir()?, Fleet::default());
    let ids = [0, 1, 2].map(ReplicaId::new);
    for (id, name) in ids.into_iter().zip(NAMES) {
        let node = Node::<v1::Shop>::create(SHOP, Identity::assume_unused(id), &ids);
        fleet.programs.push(Box::new(Store::create(directory.path().join(name), node)?));
    }
    (0..4).try_for_each(|_| fleet.tick())?;
    println!("All run version 1: {}", fleet.programs[0].report().1);

    (0..3).try_for_each(|at| fleet.upgrade::<v2::Shop>(at, directory.path()))?;
    (0..3).try_for_each(|at| fleet.upgrade::<v3::Shop>(at, directory.path()))?;
    (0..8).try_for_each(|_| fleet.tick())?;
    (0..3).try_for_each(|at| fleet.sync(at))?;

    // The files alone must hold the result.
    fleet.programs.clear();
    for name in NAMES {
        let store = Store::<v3::Shop>::open(directory.path().join(name), SHOP)?;
        let (takings, words) = store.node().state().report();
        println!("{name:>3} ends with {words}");
        if takings != fleet.takings || store.node().state().migrated().is_none() {
            return Err(format!("{name} should have migrated, with takings of {}", fleet.takings).into());
        }
    }
    if fleet.queues.iter().any(|queue| !queue.is_empty()) {
        return Err("a customer is still waiting".into());
    }
    println!("All {} updates are counted.", fleet.customers);
    Ok(())
}
