//! Requests that get no answer: a server that hangs, an election, a stalled pull, and absent members whose
//! subjects someone watches.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::{ConnectOptions, Subscriber};
use causeproof::node::nats::{Broker, Event, NatsError};
use causeproof::node::store::Store;
use futures_util::{FutureExt, StreamExt};

use crate::proxy::{Mock, Operation, mocked};
use crate::relay::Relay;
use crate::{NEVER, Site, add, connect, event, founder, online, reads, soon};

/// A broker with two ways to the server, and the first, which it is using. They stand for two servers of a cluster.
async fn with_a_spare(site: &Site) -> (Broker, Relay) {
    let first = Relay::to(&site.server, 10_000_000);
    let connection = ConnectOptions::new().retain_servers_order().ping_interval(NEVER);
    let connection = connection.connection_timeout(Duration::from_secs(1));
    let broker =
        Broker::connect([first.url.clone(), site.server.url()].as_slice(), connection, site.options.clone()).await;
    (broker.unwrap(), first)
}

#[tokio::test]
async fn a_writer_leaves_a_server_that_hangs() {
    let mut site = Site::start("").await;
    site.options.timeout = Duration::from_millis(300);
    let [ada, _] = site.founders();
    let (broker, first) = with_a_spare(&site).await;
    let ada = broker.replicate(ada);
    online(&ada).await;
    first.set_hung(true);
    ada.update(add("a")).await.unwrap();
    soon("the flush", ada.flush()).await.unwrap();
}

#[tokio::test]
async fn a_reader_that_asks_for_nothing_leaves_a_server_that_hangs() {
    let mut site = Site::start("").await;
    site.options.timeout = Duration::from_millis(300);
    let [ada, ben] = site.founders();
    let (broker, first) = with_a_spare(&site).await;
    let ben = broker.replicate(ben);
    online(&ben).await;
    first.set_hung(true);
    site.publish(ada, &["a"]).await;
    reads(&ben, &["a"]).await;
}

/// Subscribes as `nats sub '>'` does, and waits until that is in force.
async fn watch_all(site: &Site) -> Subscriber {
    let mut watcher = site.client.subscribe(">").await.unwrap();
    site.client.publish("hello", "".into()).await.unwrap();
    soon("the subscription", watcher.next()).await;
    watcher
}

#[tokio::test]
async fn a_watcher_of_all_subjects_does_not_hold_up_a_sync() {
    let site = Site::start("").await;
    let _watcher = watch_all(&site).await;
    // Each of the two has 30 absent members to pass before it comes to the other.
    let [mut ada, ben] = [1, 32].map(|id| Store::create(site.path(id), founder(id, 62)).unwrap());
    ada.update(add("a")).unwrap();
    // So the stream never gets it.
    ada.trim_log(0).unwrap();

    let ada = site.replicate(ada).await;
    online(&ada).await;
    reads(&site.replicate(ben).await, &["a"]).await;
}

#[tokio::test]
async fn a_watcher_of_all_subjects_does_not_make_a_sound_connection_seem_dead() {
    let site = Site::start("").await;
    let _watcher = watch_all(&site).await;
    // Such a client is not sent its own messages.
    let client = ConnectOptions::new().no_echo().connect(site.server.url()).await.unwrap();
    let [ada, _absent] = site.founders();
    let ada = Broker::new(client.clone(), site.options.clone()).unwrap().replicate(ada);
    event(&ada, |event| matches!(event, Event::Retrying(NatsError::TimedOut)).then_some(())).await;
    ada.update(add("a")).await.unwrap();
    soon("the flush", ada.flush()).await.unwrap();
    assert_eq!(client.statistics().connects.load(Relaxed), 1);
}

/// While a stream has no leader, each server of a cluster leaves requests about it unanswered.
#[derive(Default)]
struct Election {
    is_over: bool,
}

impl Mock for Election {
    fn ask(&mut self, operation: Operation) -> Option<Vec<u8>> {
        let is_for_jetstream = operation.words.get(1).is_some_and(|subject| subject.starts_with("$JS.API."));
        Some(if is_for_jetstream && !self.is_over { Vec::new() } else { operation.bytes() })
    }
}

#[tokio::test]
async fn an_election_is_not_blamed_on_permissions() {
    let mut site = Site::start("").await;
    site.options.timeout = Duration::from_millis(300);
    let [ada] = site.founders();
    let (url, election) = mocked::<Election>(&site.server);
    let ada = Broker::connect(url, ConnectOptions::new(), site.options.clone()).await.unwrap().replicate(ada);
    let error = event(&ada, |event| match event {
        Event::Retrying(error @ (NatsError::Unanswered(_) | NatsError::Unavailable(_))) => Some(error.to_string()),
        _ => None,
    });
    let error = error.await;
    assert!(error.contains("electing") && !error.contains("permissions"), "{error}");
    election.lock().unwrap().is_over = true;
    online(&ada).await;
}

/// Purges the stream just before the first pull that is not to wait, and has that pull wait. Server 2.9 does the second
/// by itself, but only if the purge comes at the right moment.
#[derive(Default)]
struct Purge {
    is_done: bool,
}

impl Mock for Purge {
    fn ask(&mut self, mut operation: Operation) -> Option<Vec<u8>> {
        let mut body = operation.json();
        if self.is_done || body["no_wait"] != true {
            return Some(operation.bytes());
        }
        self.is_done = true;
        body["no_wait"] = false.into();
        operation.payload = Some(body.to_string().into());
        Some([b"PUB $JS.API.STREAM.PURGE.causeproof nobody 0\r\n\r\n".into(), operation.bytes()].concat())
    }
}

#[tokio::test]
async fn a_pull_that_stalls_after_a_purge_is_ended_before_it_times_out() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.replicate(site.publish(ada, &["a"]).await).await;
    soon("the flush", ada.flush()).await.unwrap();
    let (url, _) = mocked::<Purge>(&site.server);
    let ben = Broker::new(connect(&url).await, site.options.clone()).unwrap().replicate(ben);
    reads(&ben, &["a"]).await;
    while let Some(event) = ben.event().now_or_never() {
        assert!(!matches!(event, Event::Retrying(NatsError::Unanswered(_))), "{event}");
    }
}
