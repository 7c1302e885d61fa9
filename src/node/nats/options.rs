//! Where on the server a broker's documents are, and how often its nodes acknowledge, sync and retry.

use std::string::String;
use std::time::Duration;

use async_nats::jetstream::stream::{Config, RetentionPolicy};

use super::NatsError;

/// The longest prefix, and the longest name of a stream or a domain, as the errors below say.
const MAX_NAME: usize = 128;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// The settings of a [`Broker`](super::Broker). Members of one document must agree on the prefix and the stream's name.
///
/// ```
/// use causeproof::node::nats::Options;
///
/// let mut options = Options::default();
/// assert_eq!(options.prefix, "causeproof");
///
/// // A tenant with its own stream, which a cluster keeps in three copies.
/// options.prefix = "fleet.north".into();
/// options.stream.num_replicas = 3;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The start of every subject: words of ASCII letters, digits, `-` and `_`, joined by dots. `causeproof` by
    /// default.
    pub prefix: String,
    /// The stream, which is created from this whenever it is missing. One that exists is used as it is.
    ///
    /// By default it is one copy on disk, and keeps messages for 7 days. An empty name stands for the prefix, with `_`
    /// for each dot, and with a hash after it if another prefix has that name already. The subjects are always set from
    /// the prefix.
    pub stream: Config,
    /// The JetStream domain, if the stream is in one.
    pub domain: Option<String>,
    /// Whether a member answers [`join`](super::Broker::join). True by default.
    pub welcomes: bool,
    /// How long an answer may take once the link has carried all before it, and the wait before replacing a stream that
    /// has vanished. 5 s by default. A link is waited for if it carries 8 KiB in this time, and one that carries
    /// nothing is given up.
    pub timeout: Duration,
    /// The pause after a failure, and how long a message waits in the inbox before a sync is tried. 1 s by default.
    pub retry_every: Duration,
    /// How often a node [acknowledges](crate::node::Node::acknowledge), if it has anything to. 5 s by default. Every
    /// member reads every acknowledgement, so make it longer in a large group.
    pub acknowledge_every: Duration,
    /// How often a node syncs with a member when nothing seems amiss. 30 s by default, and 16 times as long while
    /// nothing changes.
    pub sync_every: Duration,
}

impl Options {
    /// The options, with the stream's name and subjects filled in.
    pub(super) fn completed(mut self) -> Result<Self, NatsError> {
        if self.stream.name.is_empty() {
            self.stream.name = self.prefix.replace('.', "_");
        }
        self.stream.subjects = std::vec![std::format!("{}.log.>", self.prefix)];

        let times = [self.timeout, self.retry_every, self.acknowledge_every, self.sync_every];
        let fault = if !self.prefix.split('.').all(is_word) || self.prefix.len() > MAX_NAME {
            "the prefix must be words of ASCII letters, digits, `-` and `_`, joined by dots, in at most 128 bytes"
        } else if !is_word(&self.stream.name) || !self.domain.as_deref().is_none_or(is_word) {
            "the stream's name and the domain must each be one word of ASCII letters, digits, `-` and `_`"
        } else if self.stream.retention != RetentionPolicy::Limits || self.stream.no_ack {
            "the stream must keep messages up to its limits, and acknowledge them"
        } else if !times.iter().all(|time| (Duration::from_millis(1)..=DAY).contains(time)) {
            "each time must be from a millisecond to a day"
        } else {
            return Ok(self);
        };
        Err(NatsError::Options(fault))
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            prefix: "causeproof".into(),
            stream: Config { max_age: 7 * DAY, ..Config::default() },
            domain: None,
            welcomes: true,
            timeout: Duration::from_secs(5),
            retry_every: Duration::from_secs(1),
            acknowledge_every: Duration::from_secs(5),
            sync_every: Duration::from_secs(30),
        }
    }
}

fn is_word(word: &str) -> bool {
    (1..=MAX_NAME).contains(&word.len())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}
