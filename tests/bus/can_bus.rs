//! A simulated CAN bus, with arbitration and one transmit mailbox in each controller.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use causeproof::schedule::link::PortError;
use causeproof::schedule::link::can::{Address, CanFrame, CanId, CanPort, Controller, Identifiers};

use crate::group::{FRAME, QUEUE};

pub(crate) const IDENTIFIERS: Identifiers = Identifiers::Standard([0x100, 0x110, 0x700]);

/// How many CAN frames a bus carries in a tick. A heartbeat then takes at most an eighth of a step, as the driver asks.
pub(crate) const FRAMES_PER_TICK: usize = 8;

/// The port of a member, on a bus that has room for one observer.
pub(crate) type TestPort = CanPort<Node, 3, FRAME, QUEUE>;

#[derive(Clone, Default)]
pub(crate) struct Bus(Rc<RefCell<BTreeMap<u8, Hardware>>>);

#[derive(Default)]
struct Hardware {
    mailbox: Option<CanFrame>,
    inbox: VecDeque<CanFrame>,
    is_cut: bool,
}

pub(crate) struct Node(Bus, u8);

pub(crate) fn number(id: CanId) -> u32 {
    match id {
        CanId::Standard(id) => id.into(),
        CanId::Extended(id) => id,
    }
}

impl Bus {
    pub(crate) fn node(&self, own: u8) -> Node {
        self.0.borrow_mut().insert(own, Hardware::default());
        Node(self.clone(), own)
    }

    pub(crate) fn classic(&self, own: u8) -> TestPort {
        CanPort::classic(self.node(own), Address::new(IDENTIFIERS, own).unwrap())
    }

    pub(crate) fn fd(&self, own: u8) -> TestPort {
        CanPort::fd(self.node(own), Address::new(IDENTIFIERS, own).unwrap())
    }

    /// Cuts a node's cable, or mends it. A node that is cut off gets no acknowledgement, so its mailbox stays full.
    pub(crate) fn set_cut(&self, node: u8, is_cut: bool) {
        self.0.borrow_mut().get_mut(&node).unwrap().is_cut = is_cut;
    }

    /// Sends the waiting frame with the lowest identifier. Each other node receives it `copies()` times.
    pub(crate) fn arbitrate(&self, mut copies: impl FnMut() -> usize) -> Option<CanFrame> {
        let mut nodes = self.0.borrow_mut();
        let connected = nodes.iter().filter(|(_, node)| !node.is_cut);
        let (_, winner) =
            connected.filter_map(|(own, node)| Some((number(node.mailbox.as_ref()?.id()), *own))).min()?;
        let frame = nodes.get_mut(&winner)?.mailbox.take()?;
        for (own, node) in nodes.iter_mut() {
            if *own != winner && !node.is_cut {
                node.inbox.extend(vec![frame.clone(); copies()]);
            }
        }
        Some(frame)
    }

    /// Gives one node a frame that no node has sent.
    pub(crate) fn inject(&self, node: u8, id: CanId, data: &[u8]) {
        self.0.borrow_mut().get_mut(&node).unwrap().inbox.push_back(CanFrame::new(id, data).unwrap());
    }
}

impl Controller for Node {
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError> {
        let mut nodes = self.0.0.borrow_mut();
        let mailbox = &mut nodes.get_mut(&self.1).unwrap().mailbox;
        let is_free = mailbox.is_none();
        mailbox.get_or_insert(frame.clone());
        Ok(is_free)
    }

    fn receive(&mut self) -> Result<Option<CanFrame>, PortError> {
        Ok(self.0.0.borrow_mut().get_mut(&self.1).unwrap().inbox.pop_front())
    }
}
