//! The bounds that an application sets on a node.

/// The bounds on a node's inbox and on its sync frames. Nodes of one document need not agree on them. Feature `alloc`.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::{Node, NodeError};
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp};
///
/// let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
/// let founders = [ada.id(), ben.id()];
/// let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
/// ben.limits_mut().inbox_messages = 1;
///
/// let _lost = ada.update(CounterOp::Add(1))?;
/// ben.receive(&ada.update(CounterOp::Add(2))?)?;
/// assert!(matches!(ben.receive(&ada.update(CounterOp::Add(3))?), Err(NodeError::InboxFull(_))));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Limits {
    /// The most messages that wait. 2²⁰ by default.
    pub inbox_messages: usize,
    /// The most bytes of frames that wait. 64 MiB by default.
    pub inbox_bytes: usize,
    /// The most bytes in a sync frame. 60 KiB by default, which fits in a UDP datagram. A frame is longer only if its
    /// summary and one message are, or in [format 1](super::Node::raise_format) if it holds a snapshot.
    pub batch_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { inbox_messages: 1 << 20, inbox_bytes: 64 << 20, batch_bytes: 60 << 10 }
    }
}
