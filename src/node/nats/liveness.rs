//! Tells a slow connection from a dead one, and leaves the dead one.
//!
//! A server that hangs or loses power sends no reset. The client would wait for three of its pings, which takes
//! minutes, before it tried another server.

use std::convert::Infallible;
use std::format;
use std::sync::atomic::Ordering::Relaxed;

use async_nats::Request;
use tokio::time::{sleep, timeout};

use super::waits::BYTES_PER_TIMEOUT;
use super::{Broker, NatsError};

/// The most timeouts for which other traffic can keep a round trip going.
const MAX_WAITS: usize = 256;

/// The most outgoing bytes that a round trip allows time for.
const MAX_UNCONFIRMED: u64 = 256 << 10;

/// After so many timeouts with nothing received, the connection is checked.
const SILENT_TIMEOUTS: u32 = 6;

impl Broker {
    /// Checks the connection while nothing else would, since a node that only reads asks for nothing.
    pub(super) async fn watch_connection(&self) -> Infallible {
        let _duty = self.link.watchdog.lock().await;
        let mut silent_timeouts = 0;
        loop {
            let received = self.received_bytes();
            sleep(self.options.timeout).await;
            silent_timeouts = if self.received_bytes() == received { silent_timeouts + 1 } else { 0 };
            // Unconfirmed bytes lengthen the wait for a dead connection, so they are not left to add up.
            if silent_timeouts >= SILENT_TIMEOUTS || self.unconfirmed_bytes() > BYTES_PER_TIMEOUT {
                silent_timeouts = 0;
                // Each document's consumer reports a lost connection.
                let _ = self.round_trip(0).await;
            }
        }
    }

    /// Waits until all that was on the connection has crossed it, both ways, allowing time for at least `bytes`. If not
    /// one byte arrives in that time, it has the client connect again.
    pub(super) async fn round_trip(&self, bytes: usize) -> Result<(), NatsError> {
        let connection = self.connection()?;
        let sent = self.sent_bytes();
        let received_at_start = self.received_bytes();
        // What goes out shows no progress, since the system's buffers take it at once.
        let limit = self.options.timeout + self.time_for(bytes.max(self.unconfirmed_bytes()));
        let mut echo = core::pin::pin!(self.echo());
        for _ in 0..MAX_WAITS {
            let received = self.received_bytes();
            if timeout(limit, &mut echo).await.is_ok() {
                self.confirm(sent);
                return Ok(());
            }
            if self.received_bytes() == received {
                break;
            }
        }
        if self.received_bytes() == received_at_start {
            self.abandon(connection).await;
        }
        Err(NatsError::TimedOut)
    }

    /// How many bytes the client has sent, the application's own too.
    pub(super) fn sent_bytes(&self) -> u64 {
        self.client.statistics().out_bytes.load(Relaxed)
    }

    /// Notes that the server has answered something that followed so many sent bytes.
    pub(super) fn confirm(&self, sent: u64) {
        self.link.confirmed_bytes.fetch_max(sent, Relaxed);
    }

    /// Returns once the server has answered. The client sends itself a request, which either comes back or, if the
    /// client has `no_echo`, is answered with "no responders".
    async fn echo(&self) {
        let inbox = self.client.new_inbox();
        let to_itself = self.client.send_request(inbox.clone(), Request::new().inbox(inbox).timeout(None));
        // With both `no_echo` and a subscriber to all subjects, neither happens.
        let to_jetstream = async {
            sleep(self.options.timeout / 2).await;
            let subject = self.api_subject(&format!("STREAM.INFO.{}", self.options.stream.name));
            self.client.send_request(subject, Request::new().inbox(self.client.new_inbox()).timeout(None)).await
        };
        tokio::select! {
            _ = to_itself => {}
            _ = to_jetstream => {}
        }
    }

    /// Many waits can find one connection dead. Only the first acts, or the others would end the next connection.
    async fn abandon(&self, connection: u64) {
        if self.is_on(connection) && self.link.abandoned.fetch_max(connection, Relaxed) < connection {
            tracing::warn!("the server is silent, so the client connects again");
            // If the client takes no more commands, its own pings end the connection.
            let _ = timeout(self.options.timeout, self.client.force_reconnect()).await;
        }
    }

    fn unconfirmed_bytes(&self) -> usize {
        self.sent_bytes().saturating_sub(self.link.confirmed_bytes.load(Relaxed)).min(MAX_UNCONFIRMED) as usize
    }

    fn received_bytes(&self) -> u64 {
        self.client.statistics().in_bytes.load(Relaxed)
    }
}
