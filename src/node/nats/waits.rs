//! How long to wait for an answer. Nothing is known of the link's speed, so nothing is given up for being slow.

use std::string::ToString;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Message, Request, RequestErrorKind};
use tokio::time::{sleep, timeout};

use super::{Broker, NatsError};

/// What the slowest link that is waited for carries in one timeout.
pub(super) const BYTES_PER_TIMEOUT: usize = 8 << 10;

/// How often the client's state is read while it makes its first connection.
const POLL_EVERY: Duration = Duration::from_millis(10);

impl Broker {
    /// Sends a request, and waits for an answer of up to `expected` bytes. Gives `None` if nobody listens.
    pub(super) async fn request(
        &self,
        subject: &str,
        request: Request,
        expected: usize,
    ) -> Result<Option<Message>, NatsError> {
        let bytes = request.payload.as_ref().map_or(0, |payload| payload.len()) + expected;
        let sent = self.sent_bytes();
        // The client's own limit would cut a longer wait short.
        let answer = self.client.send_request(subject.to_string(), request.timeout(None));
        let answer = match self.wait(subject, Duration::ZERO, bytes, answer).await? {
            Ok(answer) => Some(answer),
            Err(error) if error.kind() == RequestErrorKind::NoResponders => None,
            Err(error) => return Err(NatsError::server(error)),
        };
        self.confirm(sent);
        Ok(answer)
    }

    /// Runs a call that only puts something in the client's queue.
    pub(super) async fn enqueue<R, E>(&self, call: impl Future<Output = Result<R, E>>) -> Result<R, NatsError>
    where
        E: core::error::Error + Send + Sync + 'static,
    {
        self.wait("the client's queue", Duration::ZERO, 0, call).await?.map_err(NatsError::server)
    }

    /// Waits for the answer to something that was sent on a subject. The answer is `due` after some time, and then so
    /// many bytes have to cross. It fails at once without a connection, since the client would send the question late.
    pub(super) async fn wait<R>(
        &self,
        subject: &str,
        due: Duration,
        bytes: usize,
        answer: impl Future<Output = R>,
    ) -> Result<R, NatsError> {
        let late = async {
            sleep(due + self.options.timeout).await;
            self.check_permitted(subject)?;
            self.round_trip(bytes).await?;
            // There may be a slow link beyond the server too.
            sleep(self.options.timeout / 4 + self.time_for(bytes)).await;
            self.check_permitted(subject)?;
            if self.link.sees_denials {
                Err(NatsError::Unavailable(subject.into()))
            } else {
                Err(NatsError::Unanswered(subject.into()))
            }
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
        match &self.link.client_errors.borrow().unreachable {
            Some((cause, _)) => Err(NatsError::Unreachable(cause.clone())),
            None => Err(NatsError::Disconnected),
        }
    }

    /// Whether the client still has the connection with this number.
    pub(super) fn is_on(&self, connection: u64) -> bool {
        self.connection().is_ok_and(|present| present == connection)
    }

    /// Waits until a connection is gone, and with it all that was asked.
    pub(super) async fn loss_of(&self, connection: u64) -> NatsError {
        while self.is_on(connection) {
            sleep(self.options.retry_every).await;
        }
        NatsError::Disconnected
    }

    /// Gives a client that is still making its first connection a moment, so that this is not taken for a failure.
    pub(super) async fn first_connection(&self) {
        let connecting = async {
            while self.client.connection_state() == State::Pending
                && self.link.client_errors.borrow().unreachable.is_none()
            {
                sleep(POLL_EVERY).await;
            }
        };
        let _ = timeout(self.options.timeout, connecting).await;
    }

    /// How long so many bytes take on the slowest link that is waited for.
    pub(super) fn time_for(&self, bytes: usize) -> Duration {
        self.options.timeout.mul_f64(bytes as f64 / BYTES_PER_TIMEOUT as f64)
    }

    /// Fails if the server has denied this subject, or the inboxes where answers arrive.
    fn check_permitted(&self, subject: &str) -> Result<(), NatsError> {
        let inbox = self.client.new_inbox();
        let inbox_prefix = inbox.trim_end_matches(|character| character != '.');
        let errors = self.link.client_errors.borrow();
        errors.denial_of(subject).or_else(|| errors.denial_of(inbox_prefix)).map_or(Ok(()), Err)
    }
}
