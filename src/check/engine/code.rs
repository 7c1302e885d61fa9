//! The protocol's code, seen through numbers.

use core::panic::AssertUnwindSafe;
use std::boxed::Box;
use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

use super::interner::Interner;
use super::{Id, Meter, NONE};
use crate::check::counterexample::Undelivered;
use crate::check::{ActionId, Observed, Property, Protocol};

/// A [`Protocol`] whose states and messages are numbers, with [`NONE`] for a step not taken.
///
/// A step that panics leads to a state of its own, which breaks [`Property::NoPanic`]. The search
/// then finds the shortest way to a panic as it does to any other failure. No method but `panic`
/// may be given such a state.
pub(in crate::check) trait Code: Sync {
    fn initial(&self, replica: usize, replicas: usize) -> Id;
    fn op_count(&self, state: Id) -> usize;
    /// Returns the state after each operation.
    fn updates(&self, state: Id, id: ActionId) -> Vec<Id>;
    /// Returns the next state and the message.
    fn send(&self, state: Id, id: ActionId) -> [Id; 2];
    fn deliver(&self, state: Id, message: Id) -> Id;
    fn compact(&self, state: Id) -> Id;

    /// Returns the panic's message, if `state` is the result of a step that panicked.
    fn panic(&self, state: Id) -> Option<&str>;
    fn laws(&self) -> Vec<Property>;
    fn reads_agree(&self, a: Id, b: Id) -> Result<bool, Violation>;
    fn check_law(&self, law: Property, state: Id, messages: &[Id]) -> Result<(), Violation>;
    /// Checks every invariant called `name`.
    fn check_invariant(&self, name: &'static str, sites: &[Site]) -> Result<(), Violation>;

    fn show_op(&self, state: Id, op: usize) -> String;
    fn show_message(&self, message: Id) -> String;
    fn show_read(&self, state: Id) -> String;
}

/// What an invariant is told about one replica.
pub(in crate::check) struct Site {
    pub(super) state: Id,
    pub(super) made: usize,
    pub(super) seen: usize,
}

pub(in crate::check) struct Violation {
    pub(super) property: Property,
    pub(super) explanation: String,
    pub(super) undelivered: Vec<Undelivered>,
}

impl Violation {
    pub(super) fn new(property: Property, explanation: String) -> Self {
        Self { property, explanation, undelivered: Vec::new() }
    }
}

pub(in crate::check) struct Invariant<S> {
    pub(in crate::check) name: &'static str,
    pub(in crate::check) holds: Box<Predicate<S>>,
}

type Predicate<S> = dyn Fn(&[Observed<'_, S>]) -> bool + Send + Sync;

/// The [`Code`] of a protocol, with the states and messages that the numbers stand for.
pub(in crate::check) struct Interned<'a, P: Protocol> {
    protocol: &'a P,
    invariants: &'a [Invariant<P::State>],
    /// An `Err` is the message of a panic.
    states: Interner<'a, Result<P::State, String>>,
    messages: Interner<'a, P::Message>,
}

impl<'a, P: Protocol> Interned<'a, P> {
    pub(in crate::check) fn new(protocol: &'a P, invariants: &'a [Invariant<P::State>], meter: &'a Meter) -> Self {
        Self { protocol, invariants, states: Interner::new(meter), messages: Interner::new(meter) }
    }

    /// Returns the protocol state with this number, which must not be the result of a panic.
    pub(in crate::check) fn live(&self, state: Id) -> &P::State {
        self.states.get(state).as_ref().expect("an execution ends at its first panic")
    }

    /// Runs one step of the protocol, and returns the number of the next state, or [`NONE`] if the step is not taken.
    fn step(&self, step: impl FnOnce() -> Option<P::State>) -> Id {
        match caught(step) {
            Ok(Some(next)) => self.states.intern(Ok(next)),
            Ok(None) => NONE,
            Err(panic) => self.states.intern(Err(panic)),
        }
    }
}

impl<P: Protocol> Code for Interned<'_, P> {
    fn initial(&self, replica: usize, replicas: usize) -> Id {
        self.step(|| Some(self.protocol.initial(replica, replicas)))
    }

    fn op_count(&self, state: Id) -> usize {
        // These updates are beyond the bounds, and so is a panic in listing them.
        caught(|| self.protocol.ops(self.live(state)).len()).unwrap_or(0)
    }

    fn updates(&self, state: Id, id: ActionId) -> Vec<Id> {
        let state = self.live(state);
        match caught(|| self.protocol.ops(state)) {
            Ok(ops) => ops.iter().map(|op| self.step(|| self.protocol.update(state, id, op))).collect(),
            Err(panic) => std::vec![self.states.intern(Err(panic))],
        }
    }

    fn send(&self, state: Id, id: ActionId) -> [Id; 2] {
        match caught(|| self.protocol.send(self.live(state), id)) {
            Ok(Some((next, sent))) => [self.states.intern(Ok(next)), self.messages.intern(sent)],
            Ok(None) => [NONE, NONE],
            Err(panic) => [self.states.intern(Err(panic)), NONE],
        }
    }

    fn deliver(&self, state: Id, message: Id) -> Id {
        self.step(|| self.protocol.deliver(self.live(state), self.messages.get(message)))
    }

    fn compact(&self, state: Id) -> Id {
        self.step(|| self.protocol.compact(self.live(state)))
    }

    fn panic(&self, state: Id) -> Option<&str> {
        self.states.get(state).as_ref().err().map(String::as_str)
    }

    fn laws(&self) -> Vec<Property> {
        self.protocol.laws()
    }

    fn reads_agree(&self, a: Id, b: Id) -> Result<bool, Violation> {
        caught(|| self.protocol.read(self.live(a)) == self.protocol.read(self.live(b)))
            .map_err(|panic| panicked("a read", &panic))
    }

    fn check_law(&self, law: Property, state: Id, messages: &[Id]) -> Result<(), Violation> {
        let messages: Vec<_> = messages.iter().map(|&id| self.messages.get(id)).collect();
        caught(|| self.protocol.check_law(law, self.live(state), &messages))
            .map_err(|panic| panicked(&format!("checking {law}"), &panic))?
            .map_err(|explanation| Violation::new(law, explanation))
    }

    fn check_invariant(&self, name: &'static str, sites: &[Site]) -> Result<(), Violation> {
        let property = Property::Named(name);
        let observe = |site: &Site| Observed { state: self.live(site.state), made: site.made, seen: site.seen };
        let replicas: Vec<_> = sites.iter().map(observe).collect();
        let mut named = self.invariants.iter().filter(|invariant| invariant.name == name);
        let all_hold = caught(|| named.all(|invariant| (invariant.holds)(&replicas)))
            .map_err(|panic| panicked(&format!("checking {property}"), &panic))?;
        if all_hold {
            return Ok(());
        }
        let describe = |(replica, site): (usize, &Site)| {
            format!("r{replica} reads {} (updates seen: {})", self.show_read(site.state), site.seen)
        };
        let reads: Vec<_> = sites.iter().enumerate().map(describe).collect();
        Err(Violation::new(property, format!("Now {}.", reads.join(", "))))
    }

    fn show_op(&self, state: Id, op: usize) -> String {
        shown(|| format!("{:?}", self.protocol.ops(self.live(state))[op]))
    }

    fn show_message(&self, message: Id) -> String {
        shown(|| format!("{:?}", self.messages.get(message)))
    }

    fn show_read(&self, state: Id) -> String {
        shown(|| format!("{:?}", self.protocol.read(self.live(state))))
    }
}

/// Runs the protocol's code, and turns a panic into its message. The protocol's methods are pure, so a panic leaves
/// nothing half changed.
fn caught<T>(run: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(AssertUnwindSafe(run)).map_err(|payload| {
        let text = payload.downcast_ref::<&str>().copied();
        let text = text.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        text.unwrap_or("(no message)").to_string()
    })
}

fn shown(show: impl FnOnce() -> String) -> String {
    caught(show).unwrap_or_else(|panic| format!("(a panic: {panic})"))
}

pub(super) fn panicked(what: &str, panic: &str) -> Violation {
    Violation::new(Property::NoPanic, format!("Panic in {what}: {panic}"))
}
