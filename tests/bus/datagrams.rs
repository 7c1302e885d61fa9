//! A simulated carrier of whole frames, with a port that is written as a user's would be.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use causeproof::schedule::link::{Check, Input, Outgoing, Port, PortError, Priority};

use crate::group::Group;

/// A frame on its way to one receiver.
#[derive(Clone)]
pub(crate) struct Datagram {
    pub(crate) from: u8,
    pub(crate) to: u8,
    pub(crate) priority: Priority,
    pub(crate) bytes: Vec<u8>,
}

/// Turns the datagrams that were sent in one tick into those that arrive.
type Tamper = Box<dyn FnMut(&mut Vec<Datagram>)>;

#[derive(Clone, Default)]
pub(crate) struct Network(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    sent: Vec<Datagram>,
    log: Vec<Datagram>,
    inboxes: [VecDeque<Datagram>; 3],
    tamper: Option<Tamper>,
}

pub(crate) struct Socket {
    network: Network,
    own: u8,
    latest: Vec<u8>,
}

/// Founds a group whose members each have a port on each of `PORTS` networks.
pub(crate) fn found<C: Check + Clone, const PORTS: usize>(check: C) -> (Group<Socket, C, PORTS>, [Network; PORTS]) {
    let networks: [Network; PORTS] = std::array::from_fn(|_| Network::default());
    let carriers = networks.clone();
    let ports = |own| networks.each_ref().map(|network| network.socket(own));
    (Group::found(ports, check, move |_| carriers.iter().for_each(Network::carry)), networks)
}

impl Network {
    pub(crate) fn socket(&self, own: u8) -> Socket {
        Socket { network: self.clone(), own, latest: Vec::new() }
    }

    pub(crate) fn tamper(&self, tamper: impl FnMut(&mut Vec<Datagram>) + 'static) {
        self.0.borrow_mut().tamper = Some(Box::new(tamper));
    }

    pub(crate) fn mend(&self) {
        self.0.borrow_mut().tamper = None;
    }

    pub(crate) fn inject(&self, to: u8, bytes: &[u8]) {
        let datagram = Datagram { from: (to + 1) % 3, to, priority: Priority::Slot, bytes: bytes.to_vec() };
        self.0.borrow_mut().inboxes[usize::from(to)].push_back(datagram);
    }

    /// Returns what has been sent since the last call.
    pub(crate) fn take_log(&self) -> Vec<Datagram> {
        std::mem::take(&mut self.0.borrow_mut().log)
    }

    pub(crate) fn carry(&self) {
        let state = &mut *self.0.borrow_mut();
        state.log.extend_from_slice(&state.sent);
        if let Some(tamper) = &mut state.tamper {
            tamper(&mut state.sent);
        }
        for datagram in state.sent.drain(..) {
            state.inboxes[usize::from(datagram.to)].push_back(datagram);
        }
    }
}

impl Port for Socket {
    fn send(&mut self, frame: Outgoing<'_>) -> usize {
        let is_wanted = |to: u8| frame.to().is_none_or(|member| member.get() == u64::from(to));
        for to in (0..3).filter(|to| *to != self.own && is_wanted(*to)) {
            let datagram = Datagram { from: self.own, to, priority: frame.priority(), bytes: frame.bytes().collect() };
            self.network.0.borrow_mut().sent.push(datagram);
        }
        0
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        Ok(true)
    }

    fn discard(&mut self) {}

    fn receive(&mut self) -> Result<Input<'_>, PortError> {
        let Some(datagram) = self.network.0.borrow_mut().inboxes[usize::from(self.own)].pop_front() else {
            return Ok(Input::Idle);
        };
        self.latest = datagram.bytes;
        Ok(Input::Frame { sender: Some(datagram.from), bytes: &self.latest })
    }
}
