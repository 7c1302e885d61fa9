//! What goes wrong between a node and a server, and how it is told.

use std::fmt;
use std::string::String;
use std::sync::Arc;

use crate::node::NodeError;
use crate::node::store::StoreError;

/// Why something could not be done through NATS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum NatsError {
    /// The [`Options`](super::Options) are invalid, as described.
    Options(&'static str),
    /// The client is not connected. A broker from [`connect`](super::Broker::connect) also says why.
    Disconnected,
    /// The server or a member did not answer within the [`timeout`](super::Options::timeout).
    TimedOut,
    /// The server or the client refused a request.
    Server(Arc<dyn core::error::Error + Send + Sync>),
    /// The server or the stream takes only messages of this many bytes, which is too few.
    PayloadLimit(usize),
    /// No member of the document is online.
    NoMember,
    /// The member that was asked refused, for the reason that it gave.
    Declined(String),
    /// What arrived is not a whole packet of this document, or the node refused what it held.
    Node(NodeError),
    /// The store has stopped.
    Store(StoreError),
    /// The server can be reached, but a request on this subject got no answer. A cluster does not answer while it
    /// elects a leader, and a server drops what the user may not publish. A broker from
    /// [`connect`](super::Broker::connect) tells the two apart, as [`Unavailable`](Self::Unavailable) and
    /// [`Denied`](Self::Denied).
    Unanswered(String),
    /// The server has denied a subject, in these words. Only a broker from [`connect`](super::Broker::connect) can
    /// tell.
    Denied(String),
    /// The client cannot connect, for this reason, such as a certificate that it does not trust. Only a broker from
    /// [`connect`](super::Broker::connect) can tell.
    Unreachable(String),
    /// The server can be reached and has denied nothing, but JetStream did not answer on this subject, as when a
    /// cluster is electing a leader or has no quorum. Only a broker from [`connect`](super::Broker::connect) can tell.
    Unavailable(String),
}

/// What a [`Replicator`](super::Replicator) reports from the background.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// The node is reading the stream, for the first time or after a failure.
    Online,
    /// Reading, publishing or a sync failed, and will be tried again. A run of like failures is reported once.
    Retrying(NatsError),
    /// Something that arrived was refused. The rest goes on.
    #[non_exhaustive]
    Refused {
        /// The subject that the message came on.
        subject: String,
        /// The message's sequence number in the stream, if it came from there.
        sequence: Option<u64>,
        /// The reason.
        error: NodeError,
    },
    /// The store has stopped, and so has replication. Every later event is this one.
    Stopped(StoreError),
    /// This many events were dropped, because 256 later ones were waiting.
    Missed(u64),
    /// The node's consumer was beyond the end of the stream, or had passed a message that the node lacks. That follows
    /// a server's power cut or a restored backup. The node reads part of the stream again, and syncs.
    #[non_exhaustive]
    Rewound {
        /// The sequence number from which it reads.
        sequence: u64,
    },
}

impl NatsError {
    pub(super) fn server(cause: impl core::error::Error + Send + Sync + 'static) -> Self {
        Self::Server(Arc::new(cause))
    }
}

impl From<NodeError> for NatsError {
    fn from(error: NodeError) -> Self {
        Self::Node(error)
    }
}

impl From<StoreError> for NatsError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl fmt::Display for NatsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Options(fault) => write!(f, "the options are invalid: {fault}"),
            Self::Disconnected => f.write_str("the client is not connected to a server"),
            Self::TimedOut => f.write_str("no answer came in time"),
            Self::Server(cause) => write!(f, "a request to the server failed: {cause}"),
            Self::PayloadLimit(limit) => {
                write!(f, "messages are limited to {limit} bytes, and {} are needed", super::piece::MIN_PAYLOAD)
            }
            Self::NoMember => f.write_str("no member of the document is online"),
            Self::Declined(reason) => write!(f, "a member declined: {reason}"),
            Self::Node(error) => error.fmt(f),
            Self::Store(error) => error.fmt(f),
            Self::Unanswered(subject) => write!(
                f,
                "the server is there, but nothing answers on {subject}: a cluster may be electing a leader; \
                 if this lasts, check its quorum and the permissions for that subject"
            ),
            Self::Unavailable(subject) => {
                write!(
                    f,
                    "JetStream does not answer on {subject}: a cluster may be electing a leader, or have no quorum"
                )
            }
            Self::Denied(text) => write!(f, "the server has denied a subject: {text}"),
            Self::Unreachable(reason) => write!(f, "the client cannot connect: {reason}"),
        }
    }
}

impl core::error::Error for NatsError {}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Online => f.write_str("online"),
            Self::Retrying(error) => write!(f, "retrying: {error}"),
            Self::Refused { subject, sequence: Some(sequence), error } => {
                write!(f, "refused message {sequence} of the stream, on {subject}: {error}")
            }
            Self::Refused { subject, sequence: None, error } => write!(f, "refused a message on {subject}: {error}"),
            Self::Stopped(error) => write!(f, "stopped: {error}"),
            Self::Missed(count) => write!(f, "{count} events were dropped"),
            Self::Rewound { sequence } => {
                write!(f, "the consumer was ahead of the node or the stream: reading again from message {sequence}")
            }
        }
    }
}
