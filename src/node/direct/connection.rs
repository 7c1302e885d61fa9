//! A stream of frames, with heartbeats and a timeout.
//!
//! **Why it cannot deadlock.** `send` only queues a frame, and whatever waits for the peer reads and writes at once. So
//! if Ada and Ben both write more than the pipe holds, each empties the pipe for the other.

use std::boxed::Box;
use std::future::{pending, poll_fn};
use std::pin::{Pin, pin};
use std::string::{String, ToString};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::DirectError;
use super::frames::{Frame, Incoming, Kind, MAX_NOTE, Outgoing};
use super::options::clamped;
use crate::clock::ReplicaId;

/// How many heartbeats are sent within the peer's timeout.
const HEARTBEATS: u32 = 3;

/// How long the peer is given to close its side. A socket that is closed with bytes unread is reset, and the peer may
/// then lose the last frame.
const LINGER: Duration = Duration::from_secs(1);

/// How many reads are made before other tasks get their turn.
const READS_IN_A_ROW: usize = 64;

pub(super) struct Connection<S> {
    stream: Pin<Box<S>>,
    incoming: Incoming,
    outgoing: Outgoing,
    /// The longest payload that is taken as a part of the document. It is 0 until the peer has been admitted.
    limit: usize,
    timeout: Duration,
    /// Ends when the peer has been silent for the timeout.
    silence: Pin<Box<Sleep>>,
    heartbeat_every: Duration,
    next_heartbeat: Pin<Box<Sleep>>,
    /// Once a write has failed, reading goes on, since the peer may have said why it closed the stream.
    can_write: bool,
}

impl<S: AsyncRead + AsyncWrite> Connection<S> {
    pub(super) fn new(stream: S, timeout: Duration) -> Self {
        Self {
            stream: Box::pin(stream),
            incoming: Incoming::default(),
            outgoing: Outgoing::default(),
            limit: 0,
            timeout,
            silence: Box::pin(sleep(timeout)),
            heartbeat_every: timeout,
            next_heartbeat: Box::pin(sleep(timeout)),
            can_write: true,
        }
    }

    pub(super) fn set_limit(&mut self, limit: usize) {
        self.limit = limit;
    }

    pub(super) fn set_peer_timeout(&mut self, timeout: Duration) {
        self.heartbeat_every = clamped(timeout / HEARTBEATS);
        self.next_heartbeat.as_mut().reset(Instant::now() + self.heartbeat_every);
    }

    /// Queues a frame, which is written during the calls that wait.
    pub(super) fn send(&mut self, kind: Kind, payload: &[u8]) -> Result<(), DirectError> {
        self.outgoing.push(kind, payload)
    }

    /// Waits for the next frame that is not a heartbeat.
    pub(super) async fn receive(&mut self) -> Result<Frame, DirectError> {
        self.receive_unless(pending()).await?.ok_or(DirectError::Closed)
    }

    /// Waits for the next frame that is not a heartbeat, or gives `None` if `interruption` ends first.
    pub(super) async fn receive_unless(
        &mut self,
        interruption: impl Future<Output = ()>,
    ) -> Result<Option<Frame>, DirectError> {
        let mut interruption = pin!(interruption);
        poll_fn(|context| {
            self.keep_writing(context);
            match self.poll_receive(context) {
                Poll::Ready(frame) => Poll::Ready(frame.map(Some)),
                Poll::Pending => interruption.as_mut().poll(context).map(|()| Ok(None)),
            }
        })
        .await
    }

    /// Waits for some work, such as a commit. The peer gets its frames and heartbeats meanwhile.
    pub(super) async fn during<R>(&mut self, work: impl Future<Output = R>) -> R {
        let mut work = pin!(work);
        poll_fn(|context| {
            self.keep_writing(context);
            work.as_mut().poll(context)
        })
        .await
    }

    /// Writes the last frames and closes the stream. After an error, the peer is told the cause if that can help.
    pub(super) async fn close<R>(mut self, own: ReplicaId, outcome: Result<R, DirectError>) -> Result<R, DirectError> {
        if let Err(error) = &outcome
            && (!error.is_worth_telling() || self.tell(own, error).is_err())
        {
            return outcome;
        }
        let longest = self.timeout;
        let written = poll_fn(|context| {
            let _ = self.poll_discard(context);
            ready!(self.outgoing.poll_write(context, self.stream.as_mut()))?;
            self.stream.as_mut().poll_shutdown(context)
        });
        if let Ok(Ok(())) = timeout(longest, written).await {
            let _ = timeout(LINGER.min(longest), poll_fn(|context| self.poll_discard(context))).await;
        }
        outcome
    }

    /// Queues the frame that says why the node `own` ends the link.
    fn tell(&mut self, own: ReplicaId, error: &DirectError) -> Result<(), DirectError> {
        if let DirectError::TooLarge { len, limit } = *error {
            // The length came in 4 bytes, and the limit is less.
            let lengths = [len, limit].map(|bytes| u32::try_from(bytes).unwrap_or(u32::MAX).to_le_bytes());
            return self.send(Kind::TooLarge, lengths.as_flattened());
        }
        let kind = if error.rejects_peer_of(own) { Kind::Reject } else { Kind::Decline };
        self.send(kind, reason_for(error).as_bytes())
    }

    fn keep_writing(&mut self, context: &mut Context<'_>) {
        while self.can_write {
            match self.outgoing.poll_write(context, self.stream.as_mut()) {
                Poll::Pending => return,
                Poll::Ready(Err(_)) => self.can_write = false,
                Poll::Ready(Ok(())) if self.next_heartbeat.as_mut().poll(context).is_pending() => return,
                Poll::Ready(Ok(())) => {
                    self.next_heartbeat.as_mut().reset(Instant::now() + self.heartbeat_every);
                    self.can_write = self.send(Kind::Heartbeat, &[]).is_ok();
                }
            }
        }
    }

    /// It reads before it looks at the time, so the peer is not blamed for a wait on this side.
    fn poll_receive(&mut self, context: &mut Context<'_>) -> Poll<Result<Frame, DirectError>> {
        for _ in 0..READS_IN_A_ROW {
            let Poll::Ready(frame) = self.incoming.poll_read(context, self.stream.as_mut(), self.limit)? else {
                return self.silence.as_mut().poll(context).map(|()| Err(DirectError::TimedOut));
            };
            self.silence.as_mut().reset(Instant::now() + self.timeout);
            match frame {
                None | Some(Frame { kind: Kind::Heartbeat, .. }) => {}
                Some(Frame { kind: Kind::Decline, payload }) => {
                    return Poll::Ready(Err(DirectError::Declined(printable(&payload))));
                }
                Some(Frame { kind: Kind::Reject, payload }) => {
                    return Poll::Ready(Err(DirectError::Rejected(printable(&payload))));
                }
                Some(Frame { kind: Kind::TooLarge, payload }) => {
                    return Poll::Ready(Err(too_large_for_peer(&payload).unwrap_or(DirectError::Unexpected)));
                }
                Some(frame) => return Poll::Ready(Ok(frame)),
            }
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }

    /// Reads and drops whatever comes, until the stream ends.
    fn poll_discard(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let mut bytes = [0; MAX_NOTE];
        let mut room = ReadBuf::new(&mut bytes);
        if ready!(self.stream.as_mut().poll_read(context, &mut room)).is_err() || room.filled().is_empty() {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }
}

fn reason_for(error: &DirectError) -> String {
    error.to_string().chars().take(MAX_NOTE / char::MAX.len_utf8()).collect()
}

fn too_large_for_peer(payload: &[u8]) -> Option<DirectError> {
    let (len, limit) = payload.split_first_chunk()?;
    let lengths = [*len, limit.try_into().ok()?];
    let [len, limit] = lengths.map(|bytes| usize::try_from(u32::from_le_bytes(bytes)).unwrap_or(usize::MAX));
    Some(DirectError::TooLargeForPeer { len, limit })
}

/// A peer's words go into logs, so they may not hold control characters.
fn printable(reason: &[u8]) -> String {
    String::from_utf8_lossy(reason).replace(char::is_control, " ")
}
