//! A counterexample as a sequence diagram.

use core::fmt::{self, Write};

use super::{Counterexample, Step, Undelivered};
use crate::check::Property;

pub(super) fn draw(found: &Counterexample, f: &mut impl Write) -> fmt::Result {
    writeln!(f, "sequenceDiagram")?;
    for replica in 0..found.replicas {
        writeln!(f, "    participant r{replica}")?;
    }
    for (index, (step, caption)) in found.captioned().enumerate() {
        if index == found.steps.len() {
            writeln!(f, "    loop for ever")?;
        }
        let replica = step.replica();
        let action = Escaped(&caption.action);
        match step {
            Step::Deliver { message, .. } => writeln!(f, "    r{}->>r{replica}: {action}", message.replica)?,
            _ => writeln!(f, "    Note over r{replica}: {action}")?,
        }
        if let Some(result) = &caption.result {
            writeln!(f, "    Note over r{replica}: {}", Escaped(result))?;
        }
    }
    if !found.cycle.is_empty() {
        writeln!(f, "    end")?;
    }
    draw_undelivered(found, f)?;
    let verdict = std::format!("{} fails", found.property);
    writeln!(f, "    Note over r0,r{}: {}", found.replicas - 1, Escaped(&verdict))
}

/// Draws a dotted arrow for each message that the explanation is about, and that no step delivers.
fn draw_undelivered(found: &Counterexample, f: &mut impl Write) -> fmt::Result {
    if let Some(Undelivered { replica, message }) = found.crossed_by_own_update() {
        writeln!(f, "    Note over r{replica}: makes its next update")?;
        writeln!(f, "    r{replica}-->>r{}: that update is on its way", message.replica)?;
    }
    let sends = found.sends();
    for Undelivered { replica, message } in &found.undelivered {
        let sender = message.replica;
        let number = sends.iter().take_while(|&id| id != message).count() + 1;
        if found.property == Property::EventualVisibility {
            writeln!(f, "    r{sender}--xr{replica}: m{number} is never applied")?;
        } else {
            writeln!(f, "    r{sender}-->>r{replica}: m{number} is on its way")?;
        }
    }
    Ok(())
}

/// Prints text so that Mermaid finds no comment, statement end or markup in it.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in self.0.chars() {
            match c {
                '#' | ';' | '<' | '>' | '&' | '%' | '$' => write!(f, "#{};", u32::from(c))?,
                _ if c.is_control() => f.write_char(' ')?,
                _ => f.write_char(c)?,
            }
        }
        Ok(())
    }
}
