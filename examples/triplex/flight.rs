//! What the three controllers share: the group, the schedule, the state, and what each writes. It needs no allocator.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::schedule::{Turn, Writes};
use causeproof::types::{Counter, CounterOp, Fixed, LwwMap, LwwMapOp, LwwRegister, OrSet, RegisterOp, SetOp};

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("elevator trim");

group!(pub(crate) Flight { Left, Centre, Right }, kept = 3, operations = 2);

schedule! {
    pub(crate) Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

compose! {
    pub(crate) struct Panel {
        /// How many of its inputs `Centre` last had to do without.
        pub(crate) mode: LwwRegister<u8> as Mode,
        pub(crate) alarms: OrSet<u8, Fixed<Flight, 2>> as Alarms,
        pub(crate) settings: LwwMap<u8, i16, Fixed<Flight, 2>> as Settings,
        pub(crate) wear: Counter as Wear,
    }
    pub(crate) enum PanelOp;
    pub(crate) enum PanelEffect;
}

pub(crate) struct Controller {
    /// The wear that each update adds. With 0, it makes no more.
    pub(crate) weight: i64,
    /// How many updates it has made.
    pub(crate) updates: u32,
}

impl Writes<Up, Panel> for Controller {
    /// Keeps putting a new setting, and removing it. Each needs the space of one before.
    fn write(&mut self, turn: Turn<'_, Panel, Trim>) {
        let (round, first) = (turn.round(), turn.state().settings.eval().next().map(|(key, _)| *key));
        self.update(turn, PanelOp::Settings(first.map_or(LwwMapOp::Put(round as u8, round as i16), LwwMapOp::Remove)));
    }
}

impl Writes<Down, Panel> for Controller {
    fn write(&mut self, turn: Turn<'_, Panel, Trim>) {
        let alarm = turn.round() as u8 % 2;
        let op = if turn.state().alarms.contains(&alarm) { SetOp::Remove(alarm) } else { SetOp::Add(alarm) };
        self.update(turn, PanelOp::Alarms(op));
    }
}

impl Writes<Mix, Panel> for Controller {
    fn write(&mut self, turn: Turn<'_, Panel, Trim>) {
        let missing = turn.missing().count() as u8;
        self.update(turn, PanelOp::Mode(RegisterOp::Write(missing)));
    }
}

impl Controller {
    fn update(&mut self, turn: Turn<'_, Panel, Trim>, op: PanelOp) {
        // The settings are full while a silent member holds their space back. The slot is then left empty.
        if self.weight != 0 && turn.update_all([PanelOp::Wear(CounterOp::Add(self.weight)), op]).is_ok() {
            self.updates = self.updates.wrapping_add(1);
        }
    }
}
