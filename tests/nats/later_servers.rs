//! What only servers after 2.9 do. A mock adds it to the traffic of a real server, as the later servers' source has it.

use std::sync::{Arc, Mutex};

use causeproof::node::nats::Broker;
use serde_json::json;

use crate::proxy::{Mock, Operation, mocked};
use crate::{Site, add, connect, eventually, log_subject, reads, rewound, soon};

const HOUR: u64 = 3_600_000_000_000;
const MAX_PAYLOAD: usize = 65_536;

#[derive(Default)]
struct Later {
    /// The subject for the end of the latest pull, and how many messages it may yet bring.
    pull: Option<(String, u64)>,
    completions: usize,
    cuts: usize,
    /// The sequence at which the latest consumer was asked to start.
    start: u64,
}

impl Mock for Later {
    fn ask(&mut self, mut operation: Operation) -> Option<Vec<u8>> {
        let mut body = operation.json();
        if body["config"]["durable_name"].is_string() {
            self.start = body["config"]["opt_start_seq"].as_u64().unwrap_or(1);
        }
        if body["max_bytes"].as_u64() > Some(0) && body["batch"].is_u64() {
            self.pull = Some((operation.words[2].clone(), body["batch"].as_u64()?));
        } else if body["config"]["inactive_threshold"].as_u64() > Some(HOUR) {
            // From 2.10, a consumer beyond the stream's limits is refused. This makes the real server refuse it.
            body["config"]["max_waiting"] = (-1).into();
            operation.payload = Some(body.to_string().into());
        }
        Some(operation.bytes())
    }

    fn answer(&mut self, mut operation: Operation) -> Option<Vec<u8>> {
        let mut body = operation.json();
        // From 2.11.16 and 2.12.7, a leaf link is cut for a message over the limit.
        if operation.payload.as_ref().is_some_and(|payload| payload.len() > MAX_PAYLOAD) {
            self.cuts += 1;
            return None;
        } else if body["config"]["subjects"].is_array() {
            body["config"]["consumer_limits"] = json!({ "inactive_threshold": HOUR });
            operation.payload = Some(body.to_string().into());
        }
        // From 2.11, a start beyond the stream's end is kept. The real server moves it back to that end.
        if body["delivered"]["stream_seq"].as_u64().is_some_and(|passed| passed + 1 < self.start) {
            body["delivered"]["stream_seq"] = (self.start - 1).into();
            operation.payload = Some(body.to_string().into());
        }
        let sequence = delivered_sequence(&operation);
        if sequence.is_some_and(|sequence| sequence < self.start) {
            return Some(Vec::new());
        }
        // From 2.10, a pull that has had all its messages but not all its bytes is told so.
        let mut end = String::new();
        if let Some((subject, left)) = &mut self.pull
            && sequence.is_some()
        {
            *left -= 1;
            if *left == 0 {
                let status =
                    "NATS/1.0 409 Batch Completed\r\nNats-Pending-Messages: 0\r\nNats-Pending-Bytes: 1\r\n\r\n";
                end = format!("HMSG {subject} {} {len} {len}\r\n{status}\r\n", operation.words[2], len = status.len());
                self.pull = None;
                self.completions += 1;
            }
        }
        Some([operation.bytes(), end.into()].concat())
    }
}

/// The sequence in the stream of a consumer's delivery.
fn delivered_sequence(operation: &Operation) -> Option<u64> {
    operation.words.get(3)?.strip_prefix("$JS.ACK.")?.split('.').nth(3)?.parse().ok()
}

async fn later(site: &Site) -> (Broker, Arc<Mutex<Later>>) {
    let (url, mock) = mocked(&site.server);
    (Broker::new(connect(&url).await, site.options.clone()).unwrap(), mock)
}

#[tokio::test]
async fn a_node_keeps_within_the_limits_on_consumers_and_has_one_pull() {
    let site = Site::start("jetstream { limits { max_request_batch: 2 } }").await;
    let ([writer, reader], words) = (site.founders(), ["a", "b", "c", "d", "e", "f", "g"]);
    site.publish(writer, &words).await;
    let (broker, mock) = later(&site).await;
    let reader = broker.replicate(reader);
    reads(&reader, &words).await;

    let consumer =
        eventually("a pull", async || Some(site.unacknowledged(2, 0).await).filter(|one| one.num_waiting > 0)).await;
    assert_eq!((consumer.num_waiting, consumer.config.inactive_threshold.as_secs()), (1, 3600));
    assert!(mock.lock().unwrap().completions >= 3);
    assert_eq!(reader.metrics().await.failures, 0);
}

#[tokio::test]
async fn a_last_piece_that_fills_the_payload_limit_does_not_cut_a_leaf_link_for_ever() {
    let site = Site::start(&format!("max_payload: {MAX_PAYLOAD}")).await;
    let [writer, reader] = site.founders();
    let writer = site.publish(writer, &["a"]).await;
    // The first release wrote pieces of this length.
    site.client.request(log_subject(1), vec![0; MAX_PAYLOAD].into()).await.unwrap();

    let (broker, mock) = later(&site).await;
    let (writer, long) = (broker.replicate(writer), "b".repeat(3 * MAX_PAYLOAD));
    writer.update(add(&long)).await.unwrap();
    soon("the flush", writer.flush()).await.unwrap();
    let cuts = mock.lock().unwrap().cuts;
    assert!(cuts > 0);

    // Its own pieces can be fetched.
    let writer = broker.replicate(writer.stop().await);
    writer.update(add("c")).await.unwrap();
    soon("the flush", writer.flush()).await.unwrap();
    writer.stop().await;
    assert_eq!(mock.lock().unwrap().cuts, cuts);
    reads(&site.replicate(reader).await, &["a", &long, "c"]).await;
}

#[tokio::test]
async fn a_running_node_does_not_start_its_consumer_beyond_the_end_of_a_restored_stream() {
    let mut site = Site::start("").await;
    let [writer, reader] = site.founders();
    let writer = site.publish(writer, &["a"]).await;
    site.back_up().await;
    let writer = site.publish(writer, &["b", "c", "d"]).await;
    let reader = later(&site).await.0.replicate(reader);
    reads(&reader, &["a", "b", "c", "d"]).await;

    site.restore("");
    assert_eq!(rewound(&reader).await, 2);
    let reader = reader.stop().await;
    site.publish(writer, &["e"]).await;
    reads(&later(&site).await.0.replicate(reader), &["a", "b", "c", "d", "e"]).await;
}
