//! The properties that a single state can break.

use std::format;
use std::vec::Vec;

use super::code::{Site, Violation, panicked};
use super::memo::Memo;
use super::system::System;
use super::{Id, NONE};
use crate::check::Property;
use crate::check::counterexample::Undelivered;

pub(super) struct Safety<'a> {
    system: &'a System<'a>,
    checks_consistency: bool,
    laws: Vec<Property>,
    invariants: Vec<&'static str>,
    /// Whether two protocol states read the same.
    agreeing: Memo<'a>,
    /// Whether the laws hold for a protocol state and an inbox.
    lawful_with_inbox: Memo<'a>,
    /// Whether the laws hold for a protocol state and up to two messages.
    lawful_with_messages: Memo<'a>,
}

impl<'a> Safety<'a> {
    pub(super) fn new(system: &'a System<'a>, properties: &[Property]) -> Self {
        let mut laws = system.code.laws();
        laws.retain(|law| properties.contains(law));
        let name = |property: &Property| match *property {
            Property::Named(name) => Some(name),
            _ => None,
        };
        Self {
            system,
            checks_consistency: properties.contains(&Property::StrongEventualConsistency),
            laws,
            invariants: properties.iter().filter_map(name).collect(),
            agreeing: Memo::new(system.meter),
            lawful_with_inbox: Memo::new(system.meter),
            lawful_with_messages: Memo::new(system.meter),
        }
    }

    /// Checks the chosen properties in one state of the system.
    ///
    /// The memos hold only whether a check passed. A failure is rare, so its check is run again to get the explanation.
    pub(super) fn check(&self, state: &[Id]) -> Result<(), Violation> {
        let (replicas, _) = state.as_chunks();
        for (replica, &[local, _]) in replicas.iter().enumerate() {
            if let Some(panic) = self.system.code.panic(self.system.local(local).state) {
                return Err(panicked(&format!("r{replica}"), panic));
            }
        }
        if self.checks_consistency {
            self.check_consistency(replicas)?;
        }
        if !self.laws.is_empty() {
            for (replica, &[local, inbox]) in replicas.iter().enumerate() {
                self.check_laws(replica, self.system.local(local).state, inbox)?;
            }
        }
        for name in &self.invariants {
            self.check_invariant(name, replicas)?;
        }
        Ok(())
    }

    fn check_consistency(&self, replicas: &[[Id; 2]]) -> Result<(), Violation> {
        let code = self.system.code;
        for (second, &[local, _]) in replicas.iter().enumerate().skip(1) {
            let b = self.system.local(local);
            for (first, &[local, _]) in replicas[..second].iter().enumerate() {
                let a = self.system.local(local);
                if a.seen != b.seen {
                    continue;
                }
                let agree = || code.reads_agree(a.state, b.state);
                if !self.agreeing.holds([a.state, b.state, 0], || matches!(agree(), Ok(true))) {
                    // If a read panicked, report the panic.
                    agree()?;
                    let a = code.show_read(a.state);
                    let b = code.show_read(b.state);
                    let explanation = format!(
                        "r{first} and r{second} have seen the same updates, \
                         but r{first} reads {a} and r{second} reads {b}."
                    );
                    return Err(Violation::new(Property::StrongEventualConsistency, explanation));
                }
            }
        }
        Ok(())
    }

    /// Checks the laws with no message, with each message in `inbox`, and with each pair of those messages.
    fn check_laws(&self, replica: usize, state: Id, inbox: Id) -> Result<(), Violation> {
        let check = || {
            let packets = self.system.inbox(inbox);
            self.check_laws_with(replica, state, &[])?;
            for (position, &second) in packets.iter().enumerate() {
                self.check_laws_with(replica, state, &[second])?;
                for &first in &packets[..position] {
                    self.check_laws_with(replica, state, &[first, second])?;
                }
            }
            Ok(())
        };
        let lawful = self.lawful_with_inbox.holds([state, inbox, 0], || check().is_ok());
        if lawful { Ok(()) } else { check() }
    }

    fn check_laws_with(&self, replica: usize, state: Id, packets: &[Id]) -> Result<(), Violation> {
        let letters = packets.iter().map(|&packet| self.system.letter(packet));
        let mut key = [state, NONE, NONE];
        for (place, letter) in key[1..].iter_mut().zip(letters.clone()) {
            *place = letter.message;
        }
        let messages = &key[1..=packets.len()];
        let check = || self.laws.iter().try_for_each(|&law| self.system.code.check_law(law, state, messages));
        if self.lawful_with_messages.holds(key, || check().is_ok()) {
            return Ok(());
        }
        check().map_err(|violation| Violation {
            property: violation.property,
            explanation: format!("At r{replica}: {}", violation.explanation),
            undelivered: letters.map(|letter| Undelivered { replica, message: letter.id }).collect(),
        })
    }

    fn check_invariant(&self, name: &'static str, replicas: &[[Id; 2]]) -> Result<(), Violation> {
        let site = |&[local, _]: &[Id; 2]| {
            let local = self.system.local(local);
            let seen = local.seen.count_ones() as usize;
            Site { state: local.state, made: local.updates.into(), seen }
        };
        let sites: Vec<_> = replicas.iter().map(site).collect();
        self.system.code.check_invariant(name, &sites)
    }
}
