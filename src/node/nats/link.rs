//! One connection, which all documents of a broker share, and how much may be on it at once. That grows while it crosses
//! well within the timeout, and shrinks when it does not.

use std::collections::VecDeque;
use std::string::{String, ToString};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use async_nats::ServerError;
use tokio::sync::{Mutex, Semaphore, watch};
use tokio::time::Instant;

use super::NatsError;

/// The most content in a piece for the stream.
pub(super) const MAX_PIECE: usize = 64 << 10;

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
    pub(super) complaints: watch::Sender<Complaints>,
}

/// How many bytes may go one way at once. The documents take turns at it.
pub(super) struct Window {
    pub(super) turn: Mutex<()>,
    bytes: AtomicUsize,
    most: usize,
}

/// What a client has told its event callback.
#[derive(Default)]
pub(super) struct Complaints {
    /// Why an attempt to connect failed, and when.
    pub(super) unreachable: Option<(String, Instant)>,
    /// The latest violations of permissions, in the server's words.
    pub(super) denials: VecDeque<String>,
}

impl Link {
    pub(super) fn new() -> Self {
        let (up, down) = (Window::new(MAX_PIECE), Window::new(4 << 20));
        Self { up, down, syncs: Semaphore::new(4), complaints: watch::Sender::default() }
    }

    /// `attempt` connects once, and says why it could not.
    pub(super) async fn note(&self, event: &async_nats::Event, attempt: impl Future<Output = Option<String>>) {
        let mut cause = None;
        if matches!(event, async_nats::Event::ClientError(_)) {
            if self.complaints.borrow().unreachable.as_ref().is_some_and(|(_, at)| at.elapsed() < CAUSE_LASTS) {
                return;
            }
            cause = attempt.await;
        }
        self.complaints.send_modify(|complaints| match event {
            async_nats::Event::Connected => *complaints = Complaints::default(),
            async_nats::Event::ClientError(error) => {
                complaints.unreachable = Some((cause.unwrap_or_else(|| error.to_string()), Instant::now()));
            }
            async_nats::Event::ServerError(ServerError::Other(text)) if !complaints.denials.contains(text) => {
                complaints.denials.truncate(MAX_DENIALS - 1);
                complaints.denials.push_front(text.clone());
            }
            _ => {}
        });
    }
}

impl Complaints {
    /// The server's refusal of a subject with this in it.
    pub(super) fn denial_of(&self, part: &str) -> Option<NatsError> {
        let is_of = |text: &&String| text.to_lowercase().contains(&part.to_lowercase());
        self.denials.iter().find(is_of).cloned().map(NatsError::Denied)
    }
}

impl Window {
    const FIRST: usize = 16 << 10;

    fn new(most: usize) -> Self {
        Self { turn: Mutex::new(()), bytes: AtomicUsize::new(Self::FIRST), most }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Notes that so many bytes crossed in this time, or with `None` that they did not.
    pub(super) fn adapt(&self, crossed: Option<(usize, Duration)>, timeout: Duration) {
        let now = self.bytes();
        let next = match crossed {
            Some((bytes, time)) if time < timeout / 4 && 2 * bytes >= now => 2 * now,
            Some((_, time)) if time <= timeout / 2 => now,
            Some(_) => now / 2,
            None => now.min(Self::FIRST),
        };
        self.bytes.store(next.clamp(2 << 10, self.most), Relaxed);
    }
}
