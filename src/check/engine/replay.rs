//! Follows one execution, and puts it into words if it breaks a property.

use std::boxed::Box;
use std::format;
use std::string::ToString;
use std::vec::Vec;

use super::code::{Code, Violation};
use super::liveness::Liveness;
use super::safety::Safety;
use super::system::System;
use super::{Id, Meter, Settings};
use crate::check::counterexample::Caption;
use crate::check::{Counterexample, Error, Property, Step};

/// Takes `steps` from the initial state, checks `properties` on the way, and returns each replica's protocol state.
pub(in crate::check) fn replay(
    code: &dyn Code,
    settings: &Settings,
    properties: &[Property],
    meter: &Meter,
    steps: &[Step],
) -> Result<Vec<Id>, Error> {
    settings.validate()?;
    let system = &System::new(code, settings, meter);
    let end = Judge::new(system, properties, CYCLE_HORIZON).follow(steps)?;
    Ok(end.iter().step_by(2).map(|&local| system.local(local).state).collect())
}

/// The most states of one replica in which a replay looks for a cycle.
///
/// Repeated deliveries may take a replica through new states without end. A finished search has shown that they do not,
/// but a replay has not.
const CYCLE_HORIZON: usize = 10_000;

/// Decides the chosen properties for one system.
pub(super) struct Judge<'a> {
    system: &'a System<'a>,
    pub(super) safety: Safety<'a>,
    pub(super) liveness: Option<Liveness<'a>>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(system: &'a System<'a>, chosen: &[Property], horizon: usize) -> Self {
        let checks_liveness = chosen.contains(&Property::EventualVisibility);
        let liveness = checks_liveness.then(|| Liveness::new(system, horizon));
        Self { system, safety: Safety::new(system, chosen), liveness }
    }

    /// Takes `steps` from the initial state, checks each state on the way, and returns the last state of the system.
    pub(super) fn follow(&self, steps: &[Step]) -> Result<Vec<Id>, Error> {
        let mut state = self.system.initial();
        for taken in 0..=steps.len() {
            if let Err(violation) = self.safety.check(&state) {
                return Err(self.counterexample(&steps[..taken], Vec::new(), violation));
            }
            if let Some(&step) = steps.get(taken) {
                state = self.take(&state, step).ok_or(Error::ImpossibleStep { index: taken, step })?;
            }
        }
        if let Some(liveness) = &self.liveness
            && liveness.stalls(&state)
        {
            let (cycle, violation) = liveness.explain(&state);
            return Err(self.counterexample(steps, cycle, violation));
        }
        Ok(state)
    }

    /// Returns the state after the step `wanted`, or `None` if that step cannot be taken.
    fn take(&self, state: &[Id], wanted: Step) -> Option<Vec<Id>> {
        let mut found = None;
        self.system.successors(state, &mut |step, next| {
            if step == wanted {
                found = Some(next.to_vec());
            }
        });
        found
    }

    fn counterexample(&self, steps: &[Step], cycle: Vec<Step>, violation: Violation) -> Error {
        Error::Violated(Box::new(Counterexample {
            property: violation.property,
            kind: self.system.settings.kind,
            network: self.system.settings.network,
            replicas: self.system.settings.replicas,
            captions: self.captions(&[steps, &cycle].concat()),
            steps: steps.to_vec(),
            cycle,
            explanation: violation.explanation,
            undelivered: violation.undelivered,
        }))
    }

    /// Puts each step into words. Messages are called m1, m2 and so on, in the order of their sending.
    fn captions(&self, steps: &[Step]) -> Vec<Caption> {
        let system = self.system;
        let code = system.code;
        let mut state = system.initial();
        let mut sent = Vec::new();
        let mut captions = Vec::new();
        for (index, &step) in steps.iter().enumerate() {
            let before = state[2 * step.replica()];
            state = self.take(&state, step).expect("these steps were taken before");
            let after = system.local(state[2 * step.replica()]).state;
            let panicked = code.panic(after).is_some();
            let action = match step {
                Step::Update { op, .. } => {
                    format!("does {}", code.show_op(system.local(before).state, op))
                }
                Step::Send { .. } if panicked => "tries to send".to_string(),
                Step::Send { .. } => {
                    let letter = system.next_letter(before);
                    sent.push(letter.id);
                    format!("sends m{}: {}", sent.len(), code.show_message(letter.message))
                }
                Step::Deliver { message, .. } => {
                    let number = sent.iter().take_while(|&&id| id != message).count() + 1;
                    let again = if steps[..index].contains(&step) { " again" } else { "" };
                    format!("receives m{number}{again}")
                }
                Step::Compact { .. } => "compacts".to_string(),
            };
            let result = match step {
                _ if panicked => Some("panics".to_string()),
                Step::Send { .. } => None,
                _ => Some(format!("reads {}", code.show_read(after))),
            };
            captions.push(Caption { action, result });
        }
        captions
    }
}
