//! How long to wait for an answer. Nothing is known of the link's speed, so nothing is given up for being slow.

use std::string::ToString;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Message, Request, RequestErrorKind};
use tokio::time::{sleep, timeout};

use super::{Broker, NatsError};

/// What the slowest link that is waited for carries in one timeout.
const LEAST_BYTES: usize = 8 << 10;

/// The most timeouts for which other traffic can keep a wait going.
const MAX_WAITS: usize = 256;

impl Broker {
    /// Sends a request, and waits for an answer of up to `expected` bytes. Gives `None` if nobody listens.
    pub(super) async fn request(
        &self,
        subject: &str,
        request: Request,
        expected: usize,
    ) -> Result<Option<Message>, NatsError> {
        let bytes = request.payload.as_ref().map_or(0, |payload| payload.len()) + expected;
        // The client's own limit would cut a longer wait short.
        let answer = self.client.send_request(subject.to_string(), request.timeout(None));
        match self.wait(subject, Duration::ZERO, bytes, answer).await? {
            Err(error) if error.kind() == RequestErrorKind::NoResponders => Ok(None),
            answer => answer.map(Some).map_err(NatsError::server),
        }
    }

    /// Runs a call that only hands something to the client.
    pub(super) async fn ask<R, E>(&self, call: impl Future<Output = Result<R, E>>) -> Result<R, NatsError>
    where
        E: core::error::Error + Send + Sync + 'static,
    {
        self.wait("the client's queue", Duration::ZERO, 0, call).await?.map_err(NatsError::server)
    }

    /// Waits for the answer to something that was sent on a subject. It is `due` after some time, and then so many bytes
    /// have to cross. A client without a connection would queue the question, and send it late.
    pub(super) async fn wait<R>(
        &self,
        subject: &str,
        due: Duration,
        bytes: usize,
        answer: impl Future<Output = R>,
    ) -> Result<R, NatsError> {
        let late = async {
            sleep(due + self.options.timeout).await;
            let denial = |part| self.link.complaints.borrow().denial_of(part);
            denial(subject).or_else(|| denial("_INBOX")).map_or(Ok(()), Err)?;
            self.round_trip(bytes).await?;
            // There may be a slow link beyond the server too.
            sleep(self.options.timeout / 4 + self.time_for(bytes)).await;
            Err(NatsError::Unanswered(subject.into()))
        };
        let connection = self.connection()?;
        tokio::select! {
            biased;
            answer = answer => Ok(answer),
            failure = self.loss_of(connection) => Err(failure),
            failure = late => failure,
        }
    }

    /// The number of the present connection.
    pub(super) fn connection(&self) -> Result<u64, NatsError> {
        if self.client.connection_state() == State::Connected {
            return Ok(self.client.statistics().connects.load(Relaxed));
        }
        Err(self
            .link
            .complaints
            .borrow()
            .unreachable
            .clone()
            .map_or(NatsError::Disconnected, |(cause, _)| NatsError::Unreachable(cause)))
    }

    /// Waits until a connection is gone, and with it all that was asked.
    pub(super) async fn loss_of(&self, connection: u64) -> NatsError {
        while self.connection().is_ok_and(|present| present == connection) {
            sleep(self.options.retry_every).await;
        }
        NatsError::Disconnected
    }

    /// Gives a client that is still making its first connection a moment, so that this is not taken for a failure.
    pub(super) async fn first_connection(&self) {
        let connecting = async {
            while self.client.connection_state() == State::Pending
                && self.link.complaints.borrow().unreachable.is_none()
            {
                sleep(Duration::from_millis(10)).await;
            }
        };
        let _ = timeout(self.options.timeout, connecting).await;
    }

    /// Waits until all that was on the connection has crossed it, both ways. The server itself answers a request that
    /// nobody listens to.
    async fn round_trip(&self, bytes: usize) -> Result<(), NatsError> {
        let statistics = self.client.statistics();
        let mut answer =
            core::pin::pin!(self.client.send_request(self.client.new_inbox(), Request::new().timeout(None)));
        for _ in 0..MAX_WAITS {
            // What goes out shows no progress, since the system's buffers take it at once.
            let sending = if self.link.up.turn.try_lock().is_ok() { 0 } else { self.link.up.bytes() };
            let received = statistics.in_bytes.load(Relaxed);
            if timeout(self.options.timeout + self.time_for(bytes.max(sending)), &mut answer).await.is_ok() {
                return Ok(());
            } else if statistics.in_bytes.load(Relaxed) == received {
                break;
            }
        }
        Err(NatsError::TimedOut)
    }

    fn time_for(&self, bytes: usize) -> Duration {
        self.options.timeout.mul_f64(bytes as f64 / LEAST_BYTES as f64)
    }
}
