//! What only servers after 2.9 do. A mock adds it to the traffic of a real server, as the later servers' source has it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::thread;

use causeproof::node::nats::Broker;
use serde_json::{Value, json};

use crate::relay::{between, cut};
use crate::{Site, add, connect, eventually, log_subject, reads, soon};

const HOUR: u64 = 3_600_000_000_000;
const MAX_PAYLOAD: usize = 65_536;

/// An operation of the client protocol: the words of its line, and its payload.
struct Operation(Vec<String>, Option<Vec<u8>>);

#[derive(Default)]
struct Mock {
    /// The subject for the end of the latest pull, and how many messages it may yet bring.
    pull: Option<(String, u64)>,
    completions: usize,
    cuts: usize,
}

impl Operation {
    fn read(from: &mut impl BufRead) -> Option<Self> {
        let mut line = String::new();
        from.read_line(&mut line).ok()?;
        let words: Vec<_> = line.split_whitespace().map(String::from).collect();
        if !["PUB", "HPUB", "MSG", "HMSG"].contains(&words.first()?.as_str()) {
            return Some(Self(words, None));
        }
        let mut payload = vec![0; words.last()?.parse::<usize>().ok()? + 2];
        from.read_exact(&mut payload).ok()?;
        payload.truncate(payload.len() - 2);
        Some(Self(words, Some(payload)))
    }

    fn bytes(mut self) -> Vec<u8> {
        let Some(payload) = self.1 else { return format!("{}\r\n", self.0.join(" ")).into() };
        *self.0.last_mut().unwrap() = payload.len().to_string();
        [format!("{}\r\n", self.0.join(" ")).as_bytes(), &payload, b"\r\n"].concat()
    }

    fn json(&self) -> Value {
        self.1.as_ref().and_then(|payload| serde_json::from_slice(payload).ok()).unwrap_or_default()
    }
}

impl Mock {
    fn ask(&mut self, mut operation: Operation) -> Option<Vec<u8>> {
        let mut body = operation.json();
        if body["max_bytes"].as_u64() > Some(0) && body["batch"].is_u64() {
            self.pull = Some((operation.0[2].clone(), body["batch"].as_u64()?));
        } else if body["config"]["inactive_threshold"].as_u64() > Some(HOUR) {
            // From 2.10, a consumer beyond the stream's limits is refused. This makes the real server refuse it.
            body["config"]["max_waiting"] = (-1).into();
            operation.1 = Some(body.to_string().into());
        }
        Some(operation.bytes())
    }

    fn answer(&mut self, mut operation: Operation) -> Option<Vec<u8>> {
        let mut body = operation.json();
        // From 2.11.16 and 2.12.7, a leaf link is cut for a message over the limit.
        if operation.1.as_ref().is_some_and(|payload| payload.len() > MAX_PAYLOAD) {
            self.cuts += 1;
            return None;
        } else if body["config"]["subjects"].is_array() {
            body["config"]["consumer_limits"] = json!({ "inactive_threshold": HOUR });
            operation.1 = Some(body.to_string().into());
        }
        // From 2.10, a pull that has had all its messages but not all its bytes is told so.
        let mut end = String::new();
        if let Some((subject, left)) = &mut self.pull
            && operation.0.get(3).is_some_and(|reply| reply.starts_with("$JS.ACK."))
        {
            *left -= 1;
            if *left == 0 {
                let status =
                    "NATS/1.0 409 Batch Completed\r\nNats-Pending-Messages: 0\r\nNats-Pending-Bytes: 1\r\n\r\n";
                end = format!("HMSG {subject} {} {len} {len}\r\n{status}\r\n", operation.0[2], len = status.len());
                (self.pull, self.completions) = (None, self.completions + 1);
            }
        }
        Some([operation.bytes(), end.into()].concat())
    }
}

async fn later(site: &Site) -> (Broker, Arc<Mutex<Mock>>) {
    let mock = Arc::<Mutex<Mock>>::default();
    let shared = mock.clone();
    let url = between(&site.server, move |client, server| {
        for (ends, step) in [[&client, &server], [&server, &client]].into_iter().zip([Mock::ask, Mock::answer]) {
            let (ends, mock): ([TcpStream; 2], _) = (ends.map(|end| end.try_clone().unwrap()), shared.clone());
            thread::spawn(move || {
                let mut from = BufReader::new((&ends[0]).take(u64::MAX));
                let mut next = || Operation::read(&mut from).and_then(|read| step(&mut mock.lock().unwrap(), read));
                while next().is_some_and(|bytes| (&ends[1]).write_all(&bytes).is_ok()) {}
                cut(&ends);
            });
        }
    });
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
