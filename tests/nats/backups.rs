//! A stream that has gone back, and uses its sequences again. No two nodes are online together.

use std::fs;
use std::path::Path;

use causeproof::node::nats::{Broker, Event};
use causeproof::node::store::Store;
use futures_util::FutureExt;

use crate::relay::Relay;
use crate::{Site, Words, connect, eventually, online, reads, rewound};

/// A power cut can take these back, and leave the consumers as they were.
const MESSAGES: &str = "$G/streams/causeproof/msgs";

impl Site {
    /// Copies all of JetStream's files.
    pub(crate) async fn back_up(&mut self) {
        self.server.stop();
        let directory = self.server.directory.path();
        copy(&directory.join("jetstream"), &directory.join("backup"));
        self.server.restart();
    }

    /// Puts back the files under a path of the backup.
    pub(crate) fn restore(&mut self, path: &str) {
        self.server.kill();
        let [backup, live] = ["backup", "jetstream"].map(|name| self.server.directory.path().join(name).join(path));
        fs::remove_dir_all(&live).unwrap();
        copy(&backup, &live);
        self.server.restart();
    }

    /// Makes the stream longer, as other documents do.
    async fn pad(&self, count: usize) {
        self.stream().await;
        for _ in 0..count {
            self.client.request("causeproof.log.other.1", "".into()).await.unwrap();
        }
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let to = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &to);
        } else {
            fs::copy(entry.path(), to).unwrap();
        }
    }
}

/// Ben has read up to sequence 10 and has stopped, and a power cut leaves only sequence 1 of the stream.
async fn after_a_power_cut() -> (Site, [Store<Words>; 2]) {
    let mut site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &["a"]).await;
    site.back_up().await;
    site.pad(8).await;
    let ada = site.publish(ada, &["b"]).await;
    let ben = site.replicate(ben).await;
    reads(&ben, &["a", "b"]).await;
    site.unacknowledged(2, 0).await;
    let ben = ben.stop().await;
    site.server.stop();
    site.restore(MESSAGES);
    (site, [ada, ben])
}

#[tokio::test]
async fn a_consumer_beyond_the_end_of_the_stream_goes_back_before_anything_is_skipped() {
    let (site, [ada, ben]) = after_a_power_cut().await;
    let ben = site.replicate(ben).await;
    assert_eq!(rewound(&ben).await, 2);
    let ben = ben.stop().await;
    site.publish(ada, &["c"]).await;
    reads(&site.replicate(ben).await, &["a", "b", "c"]).await;
}

#[tokio::test]
async fn skipped_messages_are_found_once_the_stream_has_grown_past_the_consumer() {
    // If Ada has also written beyond Ben's consumer, that waits in his inbox. If not, he is delivered nothing.
    for later in [&[][..], &["e"]] {
        let (site, [ada, ben]) = after_a_power_cut().await;
        let ada = site.publish(ada, &["c", "d"]).await;
        site.pad(20).await;
        site.publish(ada, later).await;

        let ben = site.replicate(ben).await;
        reads(&ben, &[&["a", "b", "c", "d"], later].concat()).await;
        // Ada has published "b" again, at 2.
        assert_eq!(rewound(&ben).await, 3);
    }
}

#[tokio::test]
async fn a_running_node_finds_what_was_published_after_a_restore_while_it_was_cut_off() {
    let mut site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &["a"]).await;
    site.back_up().await;
    site.pad(8).await;
    let ada = site.publish(ada, &["b"]).await;
    let relay = Relay::to(&site.server, 10_000_000);
    let ben = Broker::new(connect(&relay.url).await, site.options.clone()).unwrap().replicate(ben);
    reads(&ben, &["a", "b"]).await;

    relay.set_hung(true);
    site.restore("");
    site.publish(ada, &["c"]).await;
    site.pad(20).await;
    relay.set_hung(false);
    reads(&ben, &["a", "b", "c"]).await;
}

#[tokio::test]
async fn a_gap_that_the_stream_cannot_fill_is_not_read_again() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &["a", "b"]).await;
    let ben = site.replicate(ben).await;
    reads(&ben, &["a", "b"]).await;
    site.unacknowledged(2, 0).await;
    let ben = ben.stop().await;
    site.publish(ada, &["c", "d"]).await;
    site.stream().await.delete_message(3).await.unwrap();

    // Ben waits for more only after his audit.
    let ben = site.replicate(ben).await;
    online(&ben).await;
    eventually("a pull", async || (site.unacknowledged(2, 1).await.num_waiting > 0).then_some(())).await;
    while let Some(event) = ben.event().now_or_never() {
        assert!(!matches!(event, Event::Rewound { .. }));
    }
}
