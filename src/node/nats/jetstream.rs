//! The requests of JetStream's API that a node makes. The client's own would all end at its fixed limit of time.

use std::string::{String, ToString};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::vec::Vec;
use std::{format, io};

use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::stream::RawMessage;
use async_nats::{HeaderMap, Request};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::{Broker, NatsError};
use crate::clock::Tag;

/// The server forgets a consumer that has been away this long, and delivers nothing again by itself any sooner.
const LONG: Duration = Duration::from_secs(30 * 24 * 3600);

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
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct StreamConfig {
    pub(super) name: String,
    subjects: Vec<String>,
    pub(super) max_msg_size: i64,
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

/// Where a consumer starts.
#[derive(Clone, Copy)]
pub(super) enum Start {
    At(u64),
    Last,
}

impl Consumer {
    /// The first place in the stream that may not have been acknowledged.
    pub(super) fn floor(&self) -> u64 {
        self.config.opt_start_seq.max(self.ack_floor.stream_seq + 1)
    }

    /// Whether it delivers again on a timer, as that of an earlier release does.
    pub(super) fn is_impatient(&self) -> bool {
        self.config.ack_wait < nanoseconds(LONG)
    }
}

impl Broker {
    /// The stream, which is created if it is missing.
    pub(super) async fn stream(&self) -> Result<Stream, NatsError> {
        let first = &self.options.stream.name;
        // Two prefixes can give one name. The stream that has it stays with the first.
        let second = format!("{first}-{:08x}", Tag::named(&self.options.prefix).get() as u32);
        let may_rename = *first == self.options.prefix.replace('.', "_");
        match self.find_or_create(first).await? {
            Some(stream) if stream.takes(&self.options.prefix) => Ok(stream),
            other => match if may_rename { self.find_or_create(&second).await? } else { None } {
                Some(stream) if stream.takes(&self.options.prefix) => Ok(stream),
                _ => Err(refusal(match other {
                    Some(other) => {
                        format!("the stream {first} is for other subjects: {}", other.config.subjects.join(", "))
                    }
                    None => format!("a stream other than {first} takes the subjects {}.log.>", self.options.prefix),
                })),
            },
        }
    }

    pub(super) async fn consumer(&self, stream: &Stream, name: &str) -> Result<Option<Consumer>, NatsError> {
        self.api(&format!("CONSUMER.INFO.{}.{name}", stream.config.name), None, 0, NO_CONSUMER).await
    }

    pub(super) async fn create_consumer(
        &self,
        stream: &Stream,
        (name, filter): (&str, &str),
        start: Start,
    ) -> Result<Consumer, NatsError> {
        let limits = stream.config.consumer_limits;
        let mut config = json!({
            "name": name,
            "durable_name": name,
            "filter_subject": filter,
            "ack_policy": "explicit",
            "ack_wait": nanoseconds(LONG),
            // Early messages stay unacknowledged, so with a limit they could keep out the one that they wait for.
            "max_ack_pending": if limits.max_ack_pending > 0 { limits.max_ack_pending } else { -1 },
            "inactive_threshold": within(nanoseconds(LONG), limits.inactive_threshold),
        });
        match start {
            Start::At(0 | 1) => config["deliver_policy"] = "all".into(),
            Start::At(place) => {
                (config["deliver_policy"], config["opt_start_seq"]) = ("by_start_sequence".into(), place.into())
            }
            Start::Last => config["deliver_policy"] = "last".into(),
        }
        let stream = &stream.config.name;
        let (subject, body) =
            (format!("CONSUMER.CREATE.{stream}.{name}.{filter}"), json!({ "stream_name": stream, "config": config }));
        self.api(&subject, Some(body), 0, NO_STREAM).await?.ok_or_else(|| refusal("the stream has gone".into()))
    }

    pub(super) async fn delete_consumer(&self, stream: &Stream, name: &str) -> Result<(), NatsError> {
        self.api::<Value>(&format!("CONSUMER.DELETE.{}.{name}", stream.config.name), None, 0, NO_CONSUMER)
            .await
            .map(drop)
    }

    /// The place and the payload of the last message on a subject.
    pub(super) async fn last_message(
        &self,
        stream: &Stream,
        subject: &str,
    ) -> Result<Option<(u64, Vec<u8>)>, NatsError> {
        #[derive(Deserialize)]
        struct Found {
            message: RawMessage,
        }

        let (api, body) = (format!("STREAM.MSG.GET.{}", stream.config.name), json!({ "last_by_subj": subject }));
        let Some(Found { message }) = self.api(&api, Some(body), self.link.up.bytes(), NO_MESSAGE).await? else {
            return Ok(None);
        };
        let message = async_nats::jetstream::message::StreamMessage::try_from(message)
            .map_err(|error| refusal(error.to_string()))?;
        Ok(Some((message.sequence, message.payload.into())))
    }

    /// Adds a message to the stream, and returns its place. Gives `None` if the last on its subject is not at `after`.
    pub(super) async fn append(
        &self,
        subject: &str,
        payload: Vec<u8>,
        after: Option<u64>,
    ) -> Result<Option<u64>, NatsError> {
        #[derive(Deserialize)]
        struct Stored {
            seq: u64,
        }

        let mut request = Request::new().payload(payload.into());
        if let Some(after) = after {
            let mut headers = HeaderMap::new();
            headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, after.to_string());
            request = request.headers(headers);
        }
        Ok(self.parsed::<Stored>(subject, request, 0, WRONG_LAST_SEQUENCE).await?.map(|stored| stored.seq))
    }

    pub(super) fn api_subject(&self, rest: &str) -> String {
        self.options
            .domain
            .as_ref()
            .map_or_else(|| format!("$JS.API.{rest}"), |domain| format!("$JS.{domain}.API.{rest}"))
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
        none: u64,
    ) -> Result<Option<R>, NatsError> {
        let request = Request::new().payload(body.map(|body| body.to_string()).unwrap_or_default().into());
        self.parsed(&self.api_subject(rest), request, expected, none).await
    }

    /// Gives `None` for the error with the code `none`.
    async fn parsed<R: DeserializeOwned>(
        &self,
        subject: &str,
        request: Request,
        expected: usize,
        none: u64,
    ) -> Result<Option<R>, NatsError> {
        let answer = self.request(subject, request, expected).await?;
        let answer = answer.ok_or_else(|| refusal(format!("JetStream does not listen on {subject}")))?;
        let answer: Value = serde_json::from_slice(&answer.payload).map_err(NatsError::server)?;
        match answer.get("error") {
            None => serde_json::from_value(answer).map(Some).map_err(NatsError::server),
            Some(error) if error["err_code"] == none => Ok(None),
            Some(error) => Err(refusal(format!(
                "{} (code {})",
                error["description"].as_str().unwrap_or("no reason"),
                error["err_code"]
            ))),
        }
    }
}

impl Stream {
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
