//! The times and limits of direct links.

use std::time::Duration;

use crate::wire::MAX_FRAME;

const SHORTEST: Duration = Duration::from_millis(1);
const LONGEST: Duration = Duration::from_secs(24 * 3600);

/// The settings of an [`Endpoint`](super::Endpoint) or a [`Newcomer`](super::Newcomer). Two peers need not agree on
/// them. A time under a millisecond counts as a millisecond, and one over a day as a day.
///
/// ```
/// use std::time::Duration;
///
/// use causeproof::node::direct::Options;
///
/// // A radio link, which may fade for a minute, and on which each byte costs.
/// let mut options = Options::default();
/// options.timeout = Duration::from_secs(90);
/// options.sync_every = Duration::from_secs(60);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How long the peer may send no byte, and how long connecting and greeting may each take. 15 s by default. A peer
    /// with nothing to say sends three heartbeats in this time, even while it waits for its disk.
    pub timeout: Duration,
    /// How often a link [acknowledges](crate::node::Node::acknowledge), and syncs although it has nothing new. 5 s by
    /// default. Updates do not wait for this.
    pub sync_every: Duration,
    /// The first pause before [`stay_linked`](super::Endpoint::stay_linked) connects again. 1 s by default. It doubles
    /// with each failure in a row, up to 32 times this.
    pub retry_every: Duration,
    /// The longest sync frame that is taken, in bytes. 64 MiB by default. It must exceed the peer's
    /// [`batch_bytes`](crate::node::Limits::batch_bytes), and the longest message with a summary. A longer frame ends
    /// the link, and [`stay_linked`](super::Endpoint::stay_linked) at either side.
    pub max_frame: usize,
    /// The longest snapshot that a newcomer takes, in bytes. 1 GiB by default.
    pub max_snapshot: usize,
    /// The most links that an endpoint has at once. 256 by default.
    pub max_links: usize,
}

impl Options {
    /// The options, with each time in its range, so that no deadline overflows and no loop spins.
    pub(super) fn clamped(self) -> Self {
        Self {
            timeout: clamped(self.timeout),
            sync_every: clamped(self.sync_every),
            retry_every: clamped(self.retry_every),
            ..self
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(15),
            sync_every: Duration::from_secs(5),
            retry_every: Duration::from_secs(1),
            max_frame: 64 << 20,
            max_snapshot: MAX_FRAME,
            max_links: 256,
        }
    }
}

pub(super) fn clamped(time: Duration) -> Duration {
    time.clamp(SHORTEST, LONGEST)
}
