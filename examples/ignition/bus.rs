//! A classic CAN bus at 500 kbit/s, timed to the bit, with arbitration and one transmit mailbox in each controller.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use causeproof::schedule::link::PortError;
use causeproof::schedule::link::can::{CanFrame, CanId, Controller};

pub(crate) const BITS_PER_MS: u64 = 500;

/// The CRC's delimiter, the acknowledgement, the end of the frame and the gap to the next. None of these is stuffed.
const TRAILER_BITS: u64 = 13;
const CRC_POLYNOMIAL: u32 = 0x4599;

/// A clone is another handle to the same bus.
#[derive(Clone, Default)]
pub(crate) struct Bus(Rc<RefCell<Wires>>);

/// One board's CAN controller. It leaves the bus when it is dropped.
pub(crate) struct Node(Bus, usize);

#[derive(Default)]
struct Wires {
    nodes: [Option<Registers>; 3],
    /// The node that has won arbitration, and how many bits of its frame are still to be sent.
    sending: Option<(usize, u64)>,
    busy_bits: u64,
}

#[derive(Default)]
struct Registers {
    mailbox: Option<CanFrame>,
    inbox: VecDeque<CanFrame>,
}

impl Bus {
    pub(crate) fn connect(&self, place: usize) -> Node {
        self.0.borrow_mut().nodes[place] = Some(Registers::default());
        Node(self.clone(), place)
    }

    pub(crate) fn has_input(&self, place: usize) -> bool {
        self.0.borrow().nodes[place].as_ref().is_some_and(|node| !node.inbox.is_empty())
    }

    /// For how many bit times the bus has carried frames.
    pub(crate) fn busy_bits(&self) -> u64 {
        self.0.borrow().busy_bits
    }

    /// Runs for a millisecond. `on_sent` is the transmit interrupt of the node whose mailbox has become free.
    pub(crate) fn run(&self, mut on_sent: impl FnMut(usize)) {
        let mut bits = BITS_PER_MS;
        loop {
            let Some(sender) = self.0.borrow_mut().carry(&mut bits) else { return };
            on_sent(sender);
        }
    }
}

impl Wires {
    /// Spends bit times on one frame, and gives its sender if the frame is then complete.
    fn carry(&mut self, bits: &mut u64) -> Option<usize> {
        let (sender, left) = self.sending.take().or_else(|| self.arbitrate())?;
        let spent = left.min(*bits);
        *bits -= spent;
        self.busy_bits += spent;
        if spent < left {
            self.sending = Some((sender, left - spent));
            return None;
        }
        let frame = self.nodes[sender].as_mut()?.mailbox.take()?;
        for (place, node) in self.nodes.iter_mut().enumerate() {
            if let Some(node) = node
                && place != sender
            {
                node.inbox.push_back(frame.clone());
            }
        }
        Some(sender)
    }

    /// The lowest identifier wins. A node that is alone gets no acknowledgement, so its frame stays in its mailbox.
    fn arbitrate(&self) -> Option<(usize, u64)> {
        if self.nodes.iter().flatten().count() < 2 {
            return None;
        }
        let waiting =
            (0..self.nodes.len()).filter_map(|place| Some((place, self.nodes[place].as_ref()?.mailbox.as_ref()?)));
        let (winner, frame) = waiting.min_by_key(|(_, frame)| identifier(frame))?;
        Some((winner, bits_of(frame)))
    }
}

impl Controller for Node {
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError> {
        let mut wires = self.0.0.borrow_mut();
        let mailbox = &mut wires.nodes[self.1].as_mut().ok_or(PortError)?.mailbox;
        if mailbox.is_some() {
            return Ok(false);
        }
        *mailbox = Some(frame.clone());
        Ok(true)
    }

    fn receive(&mut self) -> Result<Option<CanFrame>, PortError> {
        Ok(self.0.0.borrow_mut().nodes[self.1].as_mut().ok_or(PortError)?.inbox.pop_front())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let mut wires = self.0.0.borrow_mut();
        wires.nodes[self.1] = None;
        wires.sending.take_if(|(sender, _)| *sender == self.1);
    }
}

fn identifier(frame: &CanFrame) -> u16 {
    let CanId::Standard(id) = frame.id() else { panic!("this bus has only identifiers of 11 bits") };
    id
}

/// The length of a data frame on the wire. A sender stuffs in one opposite bit after five equal ones.
fn bits_of(frame: &CanFrame) -> u64 {
    // The start bit, the identifier, three control bits that are 0, and the length of the data.
    let mut bits = u128::from(identifier(frame)) << 7 | frame.data().len() as u128;
    for byte in frame.data() {
        bits = bits << 8 | u128::from(*byte);
    }
    let len = 19 + 8 * frame.data().len();
    let mut crc = 0;
    for place in (0..len).rev() {
        let is_fed_back = (crc >> 14 ^ (bits >> place) as u32) & 1 == 1;
        crc = (crc << 1 ^ if is_fed_back { CRC_POLYNOMIAL } else { 0 }) & 0x7FFF;
    }
    bits = bits << 15 | u128::from(crc);

    let (mut total, mut level, mut run) = (TRAILER_BITS, true, 0);
    for place in (0..len + 15).rev() {
        let bit = bits >> place & 1 == 1;
        run = if bit == level { run + 1 } else { 1 };
        level = bit;
        total += 1;
        if run == 5 {
            level = !bit;
            run = 1;
            total += 1;
        }
    }
    total
}
