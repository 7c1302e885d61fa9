//! Members with two versions of a data type.

use std::time::Duration;

use causeproof::clock::ReplicaId;
use causeproof::compose;
use causeproof::crdt::UpdateError;
use causeproof::node::nats::{Event, Replicator};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::Counter;
use causeproof::types::CounterOp::Add;
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp};
use causeproof::wire::{DecodeError, Portable};

use crate::{DOCUMENT, Site, eventually, soon};

compose! {
    struct Till { cents: Counter as Cents }
    enum TillOp;
    enum TillEffect;
}

impl MigrateFrom<Counter> for Till {
    fn migrate(euros: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TillOp::Cents(Add(euros.value() as i64 * 100)))
    }
}

type New = Migrated<Counter, Till, 2>;

fn store<T: Portable>(site: &Site, id: u64) -> Store<T> {
    let node = Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)), &[1, 2].map(ReplicaId::new));
    Store::create(site.path(id), node).unwrap()
}

async fn upgrade(site: &Site, old: Replicator<Counter>) -> Replicator<New> {
    drop(old.stop().await);
    site.broker().await.replicate(Store::open(site.path(2), DOCUMENT).unwrap())
}

fn euros(node: &Node<New>) -> i128 {
    use causeproof::upgrade::Stage::{Frozen, New, Old};
    match node.state().stage() {
        Old(euros) | Frozen(euros) => euros.value(),
        New(till) => till.cents.value() / 100,
    }
}

#[tokio::test]
async fn an_old_member_names_what_is_too_new_goes_on_writing_and_catches_up_from_the_stream() {
    let site = Site::start("").await;
    let (ada, ben) = (store::<New>(&site, 1), store::<Counter>(&site, 2));
    let (ada, ben) = (site.broker().await.replicate(ada), site.broker().await.replicate(ben));
    ada.update(MigrationOp::Old(Add(1))).await.unwrap();
    soon("an old update", ben.wait_until(|node| node.read() == 1)).await.unwrap();

    ada.update(MigrationOp::Begin).await.unwrap();
    let pick = async || if let Event::Refused { error, .. } = ben.event().await { Some(error) } else { None };
    let refusal = eventually("a refusal", pick).await;
    assert_eq!(refusal, NodeError::Decode(DecodeError::NewerVersion { found: 2, known: 1 }));
    ben.update(Add(10)).await.unwrap();
    soon("the old member's update", ada.wait_until(|node| euros(node) == 11)).await.unwrap();

    // With Ada away, only the stream can supply what Ben refused.
    soon("a flush", ada.flush()).await.unwrap();
    let ada = ada.stop().await;
    let ben = upgrade(&site, ben).await;
    soon("the beginning", ben.wait_until(|node| node.replica().clock() >= ada.node().replica().clock())).await.unwrap();
    ben.change(|store| store.acknowledge()).await.unwrap();
    let ada = site.broker().await.replicate(ada);
    ada.change(|store| store.acknowledge()).await.unwrap();
    finish(&ben).await;
    soon("the end", ada.wait_until(|node| node.state().migrated().is_some() && euros(node) == 11)).await.unwrap();
}

async fn finish(node: &Replicator<New>) {
    let attempt = async || match node.update(MigrationOp::Finish).await {
        Err(StoreError::Node(NodeError::Update(UpdateError::NotStable { .. }))) => None,
        outcome => Some(outcome),
    };
    eventually("the acknowledgements", attempt).await.unwrap();
}

#[tokio::test]
async fn members_learn_unasked_that_all_have_upgraded_and_then_migrate() {
    let mut site = Site::start("").await;
    site.options.acknowledge_every = Duration::from_millis(50);
    site.options.sync_every = Duration::from_millis(100);
    let (ada, ben) = (store::<New>(&site, 1), store::<Counter>(&site, 2));
    let (ada, ben) = (site.broker().await.replicate(ada), site.broker().await.replicate(ben));
    ben.update(Add(7)).await.unwrap();
    soon("an old update", ada.wait_until(|node| euros(node) == 7)).await.unwrap();
    assert_eq!(ada.read(Node::common_version).await, 1);

    let ben = upgrade(&site, ben).await;
    for node in [&ada, &ben] {
        soon("the common version", node.wait_until(|node| node.common_version() == 2)).await.unwrap();
    }
    ada.update(MigrationOp::Begin).await.unwrap();
    finish(&ada).await;
    soon("the end", ben.wait_until(|node| node.state().migrated().is_some() && euros(node) == 7)).await.unwrap();
}
