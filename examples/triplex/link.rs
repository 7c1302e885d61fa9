//! A member's ties to the world: loopback UDP, made unreliable on purpose, and the pipes of its supervisor.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, UdpSocket};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{process, thread};

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;

use crate::Outcome;
use crate::flight::{Centre, Controller, Panel};

pub(crate) struct Link {
    socket: UdpSocket,
    ports: Vec<u16>,
    buffer: [u8; 2048],
    dice: fastrand::Rng,
    orders: Receiver<String>,
    is_told_to_fail: bool,
    /// Once it is about to fail, how many updates it had made when `Centre` was known to have them all.
    failing_after: Option<u32>,
}

impl Link {
    /// Prints this member's port, and reads a line with every member's. A port of 0 is any free one.
    pub(crate) fn open(port: u16) -> Outcome<Self> {
        let (socket, (sender, orders)) = (UdpSocket::bind((Ipv4Addr::LOCALHOST, port))?, mpsc::channel());
        println!("{}", socket.local_addr()?.port());
        thread::spawn(move || {
            let _ = io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
            process::exit(0)
        });
        let ports = orders.recv()?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        let (buffer, dice) = ([0; 2048], fastrand::Rng::new());
        Ok(Self { socket, ports, buffer, dice, orders, is_told_to_fail: false, failing_after: None })
    }

    /// Of every 50 frames, one is dropped, one repeated and one damaged.
    pub(crate) fn send(&mut self, to: Option<ReplicaId>, frame: &[u8], controller: &Controller) -> Outcome<()> {
        if to.is_none() && self.failing_after.is_some_and(|updates| controller.updates > updates) {
            // The broadcast of its last update gets no further than `Centre`. The supervisor then kills it.
            self.socket.send_to(frame, (Ipv4Addr::LOCALHOST, self.ports[Centre::ID.get() as usize]))?;
            // A status may come before the message.
            if frame.first() == Some(&7) {
                println!("failing {}", controller.updates);
                thread::sleep(Duration::MAX);
            }
            return Ok(());
        }
        let own = self.socket.local_addr()?.port();
        let receivers =
            (0..).zip(&self.ports).filter(|(at, port)| **port != own && to.is_none_or(|to| to.get() == *at));
        for (_, port) in receivers {
            let (mut frame, roll) = (frame.to_vec(), self.dice.u8(..50));
            if roll == 0 {
                let bit = self.dice.usize(..frame.len() * 8);
                frame[bit / 8] ^= 1 << (bit % 8);
            }
            for _ in 0..[1, 0, 2].get(usize::from(roll)).copied().unwrap_or(1) {
                self.socket.send_to(&frame, (Ipv4Addr::LOCALHOST, *port))?;
            }
        }
        Ok(())
    }

    /// The next frame, or `None` if there is none in so many milliseconds.
    pub(crate) fn receive(&mut self, wait: u64) -> io::Result<Option<&[u8]>> {
        self.socket.set_read_timeout(Some(Duration::from_millis(wait.min(1_000)).max(Duration::from_micros(1))))?;
        match self.socket.recv(&mut self.buffer) {
            Ok(len) => Ok(Some(&self.buffer[..len])),
            Err(error) => match error.kind() {
                // Some systems report here that an earlier frame found nobody.
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::ConnectionReset => Ok(None),
                _ => Err(error),
            },
        }
    }

    /// Tells the supervisor of a whole round, and takes its orders.
    pub(crate) fn report(&mut self, round: u64, panel: &Panel, controller: &mut Controller) {
        let Controller { weight, updates } = controller;
        println!("whole {round} {} {updates} {} {:?}", *weight == 0, panel.wear.value(), panel.eval());
        for order in self.orders.try_iter() {
            self.is_told_to_fail |= order == "fail";
            *weight = if order == "stop" { 0 } else { *weight };
        }
        if self.is_told_to_fail && panel.mode.get() == Some(&0) {
            self.failing_after = Some(*updates);
        }
    }
}
