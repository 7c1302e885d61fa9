//! What the documents of a broker know of the one connection that they share.

use std::collections::VecDeque;
use std::string::{String, ToString};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use async_nats::ServerError;
use tokio::sync::{Mutex, Semaphore, watch};
use tokio::time::Instant;

use super::NatsError;

/// The most content in a piece for the stream.
pub(super) const MAX_PIECE: usize = 64 << 10;

/// The most bytes in one pull, which is well within what a server holds for one client.
const MAX_PULL: usize = 4 << 20;

/// How many documents may be in a sync of their own at once.
const MAX_SYNCS: usize = 4;

/// The most refusals of the server that are remembered.
const MAX_DENIALS: usize = 64;

/// How long the cause of a failure to connect is taken to be the same.
const CAUSE_LASTS: Duration = Duration::from_secs(30);

pub(super) struct Link {
    /// The size of a piece for the stream. A reader on a slower link has to take it whole.
    pub(super) up: Window,
    /// The size of a pull.
    pub(super) down: Window,
    pub(super) syncs: Semaphore,
    pub(super) client_errors: watch::Sender<ClientErrors>,
    /// Whether the client's event callback fills `client_errors`. If so, a subject that is not there was not denied.
    pub(super) sees_denials: bool,
    /// How many of the bytes that the client has sent are known to have reached the server.
    pub(super) confirmed_bytes: AtomicU64,
    /// The number of the latest connection that was given up as dead.
    pub(super) abandoned: AtomicU64,
    /// Held by the one document that checks the connection for all of them.
    pub(super) watchdog: Mutex<()>,
}

/// How many bytes may go one way at once. The documents take turns at it. It grows while its bytes cross well within
/// the timeout, and shrinks when they do not.
pub(super) struct Window {
    pub(super) turn: Mutex<()>,
    bytes: AtomicUsize,
    max_bytes: usize,
}

/// What a client has told its event callback since it last connected.
#[derive(Default)]
pub(super) struct ClientErrors {
    /// Why an attempt to connect failed, and when.
    pub(super) unreachable: Option<(String, Instant)>,
    /// The latest violations of permissions, in the server's words.
    denials: VecDeque<String>,
}

impl Link {
    pub(super) fn new(sees_denials: bool) -> Self {
        Self {
            up: Window::new(MAX_PIECE),
            down: Window::new(MAX_PULL),
            syncs: Semaphore::new(MAX_SYNCS),
            client_errors: watch::Sender::default(),
            sees_denials,
            confirmed_bytes: AtomicU64::new(0),
            abandoned: AtomicU64::new(0),
            watchdog: Mutex::new(()),
        }
    }

    /// Records an event of the client. `diagnosis` says why the client cannot connect, and is run only when needed.
    pub(super) async fn record(&self, event: async_nats::Event, diagnosis: impl Future<Output = Option<String>>) {
        match event {
            async_nats::Event::Connected => {
                self.client_errors.send_replace(ClientErrors::default());
            }
            async_nats::Event::ClientError(error) if !self.knows_cause() => {
                let cause = diagnosis.await.unwrap_or_else(|| error.to_string());
                self.client_errors.send_modify(|errors| errors.unreachable = Some((cause, Instant::now())));
            }
            async_nats::Event::ServerError(ServerError::Other(text)) => {
                self.client_errors.send_modify(|errors| errors.add_denial(text));
            }
            _ => {}
        }
    }

    fn knows_cause(&self) -> bool {
        self.client_errors.borrow().unreachable.as_ref().is_some_and(|(_, since)| since.elapsed() < CAUSE_LASTS)
    }
}

impl ClientErrors {
    /// The server's refusal of a subject that contains `part`.
    pub(super) fn denial_of(&self, part: &str) -> Option<NatsError> {
        let part = part.to_lowercase();
        self.denials.iter().find(|text| text.to_lowercase().contains(&part)).cloned().map(NatsError::Denied)
    }

    fn add_denial(&mut self, text: String) {
        if !self.denials.contains(&text) {
            self.denials.truncate(MAX_DENIALS - 1);
            self.denials.push_front(text);
        }
    }
}

impl Window {
    /// These take two timeouts, and a quarter of one, on the slowest link that is waited for.
    const FIRST_BYTES: usize = 16 << 10;
    const MIN_BYTES: usize = 2 << 10;

    fn new(max_bytes: usize) -> Self {
        Self { turn: Mutex::new(()), bytes: AtomicUsize::new(Self::FIRST_BYTES), max_bytes }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Adapts to the time that so many bytes took to cross.
    pub(super) fn crossed(&self, bytes: usize, time: Duration, timeout: Duration) {
        let size = self.bytes();
        if time > timeout / 2 {
            self.resize(size / 2);
        } else if time < timeout / 4 && 2 * bytes >= size {
            self.resize(2 * size);
        }
    }

    /// Adapts to a transfer that failed.
    pub(super) fn failed(&self) {
        self.resize(self.bytes().min(Self::FIRST_BYTES));
    }

    fn resize(&self, bytes: usize) {
        self.bytes.store(bytes.clamp(Self::MIN_BYTES, self.max_bytes), Relaxed);
    }
}
