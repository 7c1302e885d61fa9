//! Newcomers, and members that leave.

use std::time::Duration;

use causeproof::clock::ReplicaId;
use causeproof::node::nats::NatsError;
use causeproof::node::store::Store;
use causeproof::node::{Node, NodeError, Standing};
use causeproof::replica::Identity;
use causeproof::types::Counter;

use crate::{DOCUMENT, Site, Words, add, eventually, founder, online, reads, soon};

#[tokio::test]
async fn a_late_joiner_catches_up_from_a_snapshot_over_the_maximum_payload() {
    let site = Site::start("max_payload: 1024").await;
    let [ada, ben] = site.founders();
    let mut words: Vec<_> = (0..1000).map(|number| format!("word {number:03}")).collect();
    let ada = site.replicate(ada).await;
    let ops: Vec<_> = words.iter().map(|word| add(word)).collect();
    ada.change(|store| store.update_each(ops)).await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    let ben = site.replicate(ben).await;
    reads(&ben, &words).await;
    site.stream().await.purge().await.unwrap();

    let broker = site.broker().await;
    let cy = broker.join::<Words>(DOCUMENT, Identity::random()).await.unwrap();
    assert!(cy.state().iter().eq(&words));
    let cy = broker.replicate(Store::create(site.path(3), cy).unwrap());
    cy.update(add("x")).await.unwrap();
    ada.update(add("y")).await.unwrap();
    words.extend(["x".into(), "y".into()]);
    for node in [&ada, &ben, &cy] {
        reads(node, &words).await;
        assert_eq!(node.read(|node| node.members().count()).await, 3);
    }
}

#[tokio::test]
async fn a_join_says_why_it_failed_and_leaves_no_member_behind() {
    let mut site = Site::start("").await;
    let (broker, [ada, ben]) = (site.broker().await, site.founders());
    site.options.welcomes = false;
    let ben = site.replicate(ben).await;
    online(&ben).await;
    assert!(matches!(broker.join::<Words>(DOCUMENT, Identity::random()).await, Err(NatsError::NoMember)));

    let ada = broker.replicate(ada);
    ada.update(add("word")).await.unwrap();
    online(&ada).await;
    let declined = |error| if let NatsError::Declined(reason) = error { reason } else { panic!("{error}") };
    let other_type = broker.join::<Counter>(DOCUMENT, Identity::random()).await.unwrap_err();
    assert!(declined(other_type).contains("data type"));
    let used = broker.join::<Words>(DOCUMENT, Identity::assume_unused(ReplicaId::new(1))).await.unwrap_err();
    assert_eq!(declined(used), NodeError::IdInUse(ReplicaId::new(1)).to_string());
    assert_eq!(ada.read(|node| node.members().count()).await, 2);

    site.server.kill();
    let is_named =
        async || matches!(broker.join::<Words>(DOCUMENT, Identity::random()).await, Err(NatsError::Disconnected));
    eventually("the lost connection", async || is_named().await.then_some(())).await;
}

#[tokio::test]
async fn a_node_that_was_retired_while_away_gets_its_update_back_and_welcomes_nobody() {
    let mut site = Site::start("").await;
    site.options.sync_every = Duration::from_millis(200);
    let [mut ada, mut ben] = site.founders();
    ada.retire(ReplicaId::new(2)).unwrap();
    ben.update(add("too late")).unwrap();

    let (ada, ben) = (site.replicate(ada).await, site.replicate(ben).await);
    soon("the news", ben.wait_until(|node| node.standing() == Standing::Retired)).await.unwrap();
    assert_eq!(ben.read(|node| node.handed_back()).await, Some(vec![vec![add("too late")]]));
    assert!(ada.stop().await.node().state().is_empty());
    let joined = site.broker().await.join::<Words>(DOCUMENT, Identity::random()).await;
    assert!(matches!(joined, Err(NatsError::NoMember)), "{joined:?}");
}

#[tokio::test]
async fn every_call_can_be_made_from_a_spawned_task() {
    let site = Site::start("").await;
    let (broker, path, [ada]) = (site.broker().await, site.path(2), site.founders());
    let _ada = site.replicate(ada).await;
    let task = tokio::spawn(async move {
        let ben = broker.join::<Words>(DOCUMENT, Identity::random()).await.unwrap();
        let ben = broker.replicate(Store::create(path, ben).unwrap());
        ben.event().await;
        ben.update(add("word")).await.unwrap();
        ben.flush().await.unwrap();
        ben.wait_until(|node| node.state().contains("word")).await.unwrap();
        (ben.read(|node| node.members().count()).await, ben.stop().await.node().state().len())
    });
    assert_eq!(soon("the task", task).await.unwrap(), (2, 1));
}

#[tokio::test]
async fn a_newcomers_message_that_a_sync_has_dropped_comes_again_with_its_late_join() {
    let site = Site::start("").await;
    // Only a node that has seen a retirement become final drops the messages of strangers.
    let mut nodes = [1, 2, 3].map(|id| founder(id, 4));
    let mut frames = vec![nodes[0].retire(ReplicaId::new(4)).unwrap()];
    for at in [1, 2, 0, 1] {
        for frame in &frames {
            nodes[at].receive(frame).unwrap();
        }
        frames.extend(nodes[at].acknowledge().unwrap());
    }
    let identity = Identity::assume_unused(ReplicaId::new(5));
    nodes[0].welcome(identity.id()).unwrap();
    let newcomer = Node::from_snapshot(&nodes[0].snapshot().unwrap(), DOCUMENT, identity).unwrap();
    let store = |node: Node<Words>| Store::create(site.path(node.id().get()), node).unwrap();
    let [ada, ben, cy] = nodes.map(store);

    site.publish(ada, &[]).await;
    let stream = site.stream().await;
    let join = stream.get_raw_message(1).await.unwrap();
    stream.delete_message(1).await.unwrap();
    site.publish(store(newcomer), &["a"]).await;
    let ben = site.replicate(ben).await;
    soon("the message", ben.wait_until(|node| node.waiting().len() == 1)).await.unwrap();
    let cy = site.replicate(cy).await;
    soon("a sync", ben.wait_until(|node| node.waiting().len() == 0)).await.unwrap();
    cy.stop().await;

    site.client.request(join.subject, join.payload).await.unwrap();
    reads(&ben, &["a"]).await;
}
