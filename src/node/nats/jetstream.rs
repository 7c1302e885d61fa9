//! The requests of JetStream's API that a node makes. The client's own would all end at its fixed limit of time.

use std::string::{String, ToString};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::vec::Vec;
use std::{format, io};

use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{Config, RawMessage};
use async_nats::{HeaderMap, Request};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::{Broker, NatsError, Options};
use crate::clock::Tag;

/// The server forgets a consumer that has been away this long, and delivers nothing again by itself any sooner.
const MONTH: Duration = Duration::from_secs(30 * 24 * 3600);

/// The server's codes.
const NO_CONSUMER: u64 = 10014;
const NO_MESSAGE: u64 = 10037;
const NO_STREAM: u64 = 10059;
const SUBJECTS_OVERLAP: u64 = 10065;
const WRONG_LAST_SEQUENCE: u64 = 10071;

#[derive(Deserialize)]
pub(super) struct Stream {
    pub(super) config: StreamConfig,
    pub(super) created: String,
    pub(super) state: StreamState,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct StreamState {
    pub(super) messages: u64,
    pub(super) first_seq: u64,
    pub(super) last_seq: u64,
}

/// Times are in nanoseconds. A limit of 0 or less is none.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct StreamConfig {
    pub(super) name: String,
    subjects: Vec<String>,
    pub(super) max_msg_size: i64,
    max_msgs: i64,
    max_bytes: i64,
    max_age: i64,
    consumer_limits: ConsumerConfig,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Consumer {
    pub(super) config: ConsumerConfig,
    pub(super) created: String,
    pub(super) delivered: Sequences,
    ack_floor: Sequences,
    pub(super) num_ack_pending: usize,
    pub(super) num_waiting: usize,
    pub(super) num_pending: usize,
}

/// Times are in nanoseconds. A limit of 0 or less is none.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub(super) struct ConsumerConfig {
    ack_wait: i64,
    opt_start_seq: u64,
    inactive_threshold: i64,
    pub(super) max_ack_pending: i64,
    pub(super) max_batch: i64,
    pub(super) max_bytes: i64,
    pub(super) max_expires: i64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Sequences {
    pub(super) consumer_seq: u64,
    pub(super) stream_seq: u64,
}

/// A message in the stream.
pub(super) struct Stored {
    pub(super) sequence: u64,
    pub(super) payload: Vec<u8>,
}

/// Where a consumer or a search starts.
#[derive(Clone, Copy)]
pub(super) enum Start {
    At(u64),
    Last,
}

impl Consumer {
    /// The first sequence in the stream that may not have been acknowledged.
    pub(super) fn floor(&self) -> u64 {
        self.config.opt_start_seq.max(self.ack_floor.stream_seq.saturating_add(1))
    }

    /// The first sequence that it has not passed.
    pub(super) fn next_sequence(&self) -> u64 {
        self.delivered.stream_seq.saturating_add(1)
    }

    /// Whether it delivers again on a timer, as that of an earlier release does.
    pub(super) fn redelivers_on_timer(&self) -> bool {
        self.config.ack_wait < nanoseconds(MONTH)
    }
}

impl Broker {
    /// The stream, which is created if it is missing.
    pub(super) async fn stream(&self) -> Result<Stream, NatsError> {
        let Options { prefix, stream: Config { name, .. }, .. } = &*self.options;
        let reason = match self.find_or_create(name).await? {
            Some(stream) if stream.takes(prefix) => return Ok(stream),
            Some(other) => format!("the stream {name} is for other subjects: {}", other.config.subjects.join(", ")),
            None => format!("a stream other than {name} takes the subjects {prefix}.log.>"),
        };
        // Two prefixes can give one name. The stream that has it stays with the first.
        if *name == prefix.replace('.', "_") {
            let second_name = format!("{name}-{:08x}", Tag::named(prefix).get() as u32);
            if let Some(stream) = self.find_or_create(&second_name).await?
                && stream.takes(prefix)
            {
                return Ok(stream);
            }
        }
        Err(refusal(reason))
    }

    pub(super) async fn consumer(&self, stream: &Stream, name: &str) -> Result<Option<Consumer>, NatsError> {
        self.api(&format!("CONSUMER.INFO.{}.{name}", stream.config.name), None, 0, NO_CONSUMER).await
    }

    pub(super) async fn create_consumer(
        &self,
        stream: &Stream,
        name: &str,
        filter: &str,
        start: Start,
    ) -> Result<Consumer, NatsError> {
        let limits = stream.config.consumer_limits;
        let mut config = json!({
            "name": name,
            "durable_name": name,
            "filter_subject": filter,
            "ack_policy": "explicit",
            "ack_wait": nanoseconds(MONTH),
            // Early messages stay unacknowledged, so with a limit they could keep out the one that they wait for.
            "max_ack_pending": if limits.max_ack_pending > 0 { limits.max_ack_pending } else { -1 },
            "inactive_threshold": within(nanoseconds(MONTH), limits.inactive_threshold),
        });
        match start {
            Start::At(0 | 1) => config["deliver_policy"] = "all".into(),
            Start::At(sequence) => {
                config["deliver_policy"] = "by_start_sequence".into();
                config["opt_start_seq"] = sequence.into();
            }
            Start::Last => config["deliver_policy"] = "last".into(),
        }
        let stream = &stream.config.name;
        let subject = format!("CONSUMER.CREATE.{stream}.{name}.{filter}");
        let body = json!({ "stream_name": stream, "config": config });
        self.api(&subject, Some(body), 0, NO_STREAM).await?.ok_or_else(|| refusal("the stream has gone".into()))
    }

    pub(super) async fn delete_consumer(&self, stream: &Stream, name: &str) -> Result<(), NatsError> {
        self.api::<Value>(&format!("CONSUMER.DELETE.{}.{name}", stream.config.name), None, 0, NO_CONSUMER)
            .await
            .map(drop)
    }

    /// The first message on a subject from `start` on.
    pub(super) async fn message(
        &self,
        stream: &Stream,
        subject: &str,
        start: Start,
    ) -> Result<Option<Stored>, NatsError> {
        #[derive(Deserialize)]
        struct Found {
            message: RawMessage,
        }

        let api = format!("STREAM.MSG.GET.{}", stream.config.name);
        let body = match start {
            Start::At(sequence) => json!({ "seq": sequence, "next_by_subj": subject }),
            Start::Last => json!({ "last_by_subj": subject }),
        };
        let Some(Found { message }) = self.api(&api, Some(body), self.link.up.bytes(), NO_MESSAGE).await? else {
            return Ok(None);
        };
        let message = StreamMessage::try_from(message).map_err(|error| refusal(error.to_string()))?;
        Ok(Some(Stored { sequence: message.sequence, payload: message.payload.into() }))
    }

    /// Adds a message to the stream, and returns its sequence. Gives `None` if the last on its subject is not at
    /// `after`.
    pub(super) async fn append(
        &self,
        subject: &str,
        payload: Vec<u8>,
        after: Option<u64>,
    ) -> Result<Option<u64>, NatsError> {
        #[derive(Deserialize)]
        struct Appended {
            seq: u64,
        }

        let mut request = Request::new().payload(payload.into());
        if let Some(after) = after {
            let mut headers = HeaderMap::new();
            headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, after.to_string());
            request = request.headers(headers);
        }
        Ok(self.parsed::<Appended>(subject, request, 0, WRONG_LAST_SEQUENCE).await?.map(|appended| appended.seq))
    }

    pub(super) fn api_subject(&self, rest: &str) -> String {
        match &self.options.domain {
            Some(domain) => format!("$JS.{domain}.API.{rest}"),
            None => format!("$JS.API.{rest}"),
        }
    }

    /// Gives `None` if it is missing, and another stream has its subjects.
    async fn find_or_create(&self, name: &str) -> Result<Option<Stream>, NatsError> {
        let mut found = self.api(&format!("STREAM.INFO.{name}"), None, 0, NO_STREAM).await?;
        if found.is_none() {
            // A server forgets a stream before it deletes its files, and one that is created in between loses its own.
            if self.has_seen_stream.load(Relaxed) {
                sleep(self.options.timeout).await;
            }
            let mut config = serde_json::to_value(&self.options.stream).map_err(NatsError::server)?;
            config["name"] = name.into();
            found = self.api(&format!("STREAM.CREATE.{name}"), Some(config), 0, SUBJECTS_OVERLAP).await?;
        }
        let is_own = found.as_ref().is_some_and(|stream: &Stream| stream.takes(&self.options.prefix));
        self.has_seen_stream.fetch_or(is_own, Relaxed);
        Ok(found)
    }

    async fn api<R: DeserializeOwned>(
        &self,
        rest: &str,
        body: Option<Value>,
        expected: usize,
        none_code: u64,
    ) -> Result<Option<R>, NatsError> {
        let request = Request::new().payload(body.map(|body| body.to_string()).unwrap_or_default().into());
        self.parsed(&self.api_subject(rest), request, expected, none_code).await
    }

    /// Gives `None` for the error with the code `none_code`.
    async fn parsed<R: DeserializeOwned>(
        &self,
        subject: &str,
        request: Request,
        expected: usize,
        none_code: u64,
    ) -> Result<Option<R>, NatsError> {
        let answer = self.request(subject, request, expected).await?;
        let Some(answer) = answer else {
            return Err(refusal(format!("JetStream does not listen on {subject}: it is off, or has no leader yet")));
        };
        let answer: Value = serde_json::from_slice(&answer.payload).map_err(NatsError::server)?;
        match answer.get("error") {
            None => serde_json::from_value(answer).map(Some).map_err(NatsError::server),
            Some(error) if error["err_code"] == none_code => Ok(None),
            Some(error) => Err(refusal(format!(
                "{} (code {})",
                error["description"].as_str().unwrap_or("no reason"),
                error["err_code"]
            ))),
        }
    }
}

impl Stream {
    pub(super) fn max_age(&self) -> Option<Duration> {
        let nanoseconds = self.config.max_age;
        (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds as u64))
    }

    /// Whether it has a limit on its size, and has dropped its first messages but not all.
    pub(super) fn has_dropped_for_room(&self) -> bool {
        let is_limited = self.config.max_bytes > 0 || self.config.max_msgs > 0;
        is_limited && self.state.first_seq > 1 && self.state.messages > 0
    }

    /// Whether its subjects may be those of a prefix. One with none is fed in some other way.
    fn takes(&self, prefix: &str) -> bool {
        let overlaps = |pattern: &String| {
            let mut words = pattern.split('.');
            for own in prefix.split('.').chain(["log"]) {
                match words.next() {
                    Some(">") => return true,
                    Some(word) if word == own || word == "*" => {}
                    _ => return false,
                }
            }
            true
        };
        self.config.subjects.is_empty() || self.config.subjects.iter().any(overlaps)
    }
}

pub(super) fn refusal(reason: String) -> NatsError {
    NatsError::server(io::Error::other(reason))
}

pub(super) fn nanoseconds(time: Duration) -> i64 {
    time.as_nanos().try_into().unwrap_or(i64::MAX)
}

/// What is wanted, or the server's limit if that is less.
pub(super) fn within(wanted: i64, limit: i64) -> i64 {
    if limit > 0 { wanted.min(limit) } else { wanted }
}
