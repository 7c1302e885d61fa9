//! One power cycle of the three boards, a millisecond at a time.

use std::error::Error;

use crate::audit::Audit;
use crate::board::{Board, Hardware};
use crate::bus::Bus;
use crate::control::Release;

/// What outlasts a power cycle.
pub(crate) struct World {
    pub(crate) hardware: [Hardware; 3],
    pub(crate) audit: Audit,
    pub(crate) bus: Bus,
    /// Whether a board's loop stands still while its flash is busy, as with a blocking driver in one task.
    pub(crate) is_blocking: bool,
    pub(crate) counts: Counts,
}

#[derive(Default)]
pub(crate) struct Counts {
    pub(crate) boots: u32,
    pub(crate) erases_in_boots: u32,
    pub(crate) stored: u32,
    /// How often a board lost its power in the middle of a write or an erase.
    pub(crate) torn: u32,
    /// While driving: the outputs that came while the board's flash was busy, and the longest time between two outputs.
    pub(crate) outputs_during_flash: u32,
    pub(crate) longest_gap: u64,
}

pub(crate) struct Cycle<'a, S: Release> {
    pub(crate) world: &'a mut World,
    /// In milliseconds, since the ignition was turned on.
    pub(crate) now: u64,
    /// Whether every board that has power has joined the run.
    pub(crate) is_driving: bool,
    places: [Place<S>; 3],
}

enum Place<S: Release> {
    Off,
    /// It gets power at this time.
    Waiting(u64),
    On(Box<Powered<S>>),
}

struct Powered<S: Release> {
    board: Board<S>,
    /// When it got power, which is where its own clock starts.
    since: u64,
    /// These are on its own clock.
    ready_at: u64,
    wake_at: u64,
    agreed_at: Option<u64>,
}

impl World {
    /// How many erases the three chips have had.
    pub(crate) fn erases(&self) -> u32 {
        self.hardware.iter().flat_map(|hardware| hardware.flash.erases()).sum()
    }
}

impl<'a, S: Release> Cycle<'a, S> {
    /// Turns the ignition on. Each board gets power after its delay, or never.
    pub(crate) fn new(world: &'a mut World, delays: [Option<u64>; 3]) -> Self {
        Self { world, now: 0, is_driving: false, places: delays.map(|delay| delay.map_or(Place::Off, Place::Waiting)) }
    }

    /// Whether each board that has power, or will get it, has acted on an agreed round.
    pub(crate) fn has_started(&self) -> bool {
        self.places.iter().all(|place| match place {
            Place::Off => true,
            Place::Waiting(_) => false,
            Place::On(powered) => powered.agreed_at.is_some(),
        })
    }

    pub(crate) fn is_dark(&self) -> bool {
        self.places.iter().all(|place| matches!(place, Place::Off))
    }

    pub(crate) fn boards(&mut self) -> impl Iterator<Item = &mut Board<S>> {
        self.places.iter_mut().filter_map(|place| match place {
            Place::On(powered) => Some(&mut powered.board),
            _ => None,
        })
    }

    /// Runs until `is_done`, and returns whether that came within `limit` milliseconds.
    pub(crate) fn run_until(
        &mut self,
        limit: u64,
        is_done: impl Fn(&mut Self) -> bool,
    ) -> Result<bool, Box<dyn Error>> {
        for _ in 0..limit {
            if is_done(self) {
                return Ok(true);
            }
            self.tick()?;
        }
        Ok(false)
    }

    fn tick(&mut self) -> Result<(), Box<dyn Error>> {
        for at in 0..self.places.len() {
            let outcome = self.serve(at);
            if self.world.hardware[at].flash.has_power() {
                outcome?;
            } else if !matches!(self.places[at], Place::Off) {
                self.places[at] = Place::Off;
                self.world.counts.torn += 1;
            }
        }
        self.world.bus.run(|sender| {
            if let Place::On(powered) = &mut self.places[sender] {
                powered.board.on_sent();
            }
        });
        self.now += 1;
        Ok(())
    }

    fn serve(&mut self, at: usize) -> Result<(), Box<dyn Error>> {
        if matches!(self.places[at], Place::Waiting(time) if time <= self.now) {
            self.boot(at)?;
        }
        let Place::On(powered) = &mut self.places[at] else { return Ok(()) };
        let World { hardware, audit, bus, counts, is_blocking } = &mut *self.world;
        let now = self.now - powered.since;
        if now < powered.ready_at {
            return Ok(());
        }
        if powered.board.serve_flash(now)? {
            audit.note_stored(at);
            counts.stored += 1;
            powered.wake_at = now;
        }
        let is_flash_busy = powered.board.is_flash_busy(now);
        let is_due = now >= powered.wake_at || bus.has_input(at);
        if !is_due || !hardware[at].flash.has_power() || *is_blocking && is_flash_busy {
            return Ok(());
        }

        let pass = powered.board.serve(now)?;
        powered.wake_at = powered.board.driver.wake_at();
        let Some((round, output)) = pass.agreed else { return Ok(()) };
        audit.check(round, output, powered.board.driver.started_from().map(|id| id.round()))?;
        if pass.has_begun_to_write {
            audit.note_writing(at, round, output);
        }
        if let Some(last) = powered.agreed_at.replace(now)
            && self.is_driving
        {
            counts.longest_gap = counts.longest_gap.max(now - last);
            counts.outputs_during_flash += u32::from(is_flash_busy);
        }
        Ok(())
    }

    fn boot(&mut self, at: usize) -> Result<(), Box<dyn Error>> {
        let erases = self.world.erases();
        let (board, time) = Board::boot(&self.world.hardware[at], at, &self.world.bus)?;
        self.world.counts.boots += 1;
        self.world.counts.erases_in_boots += self.world.erases() - erases;
        let ready_at = time.as_millis() as u64;
        self.places[at] =
            Place::On(Box::new(Powered { board, since: self.now, ready_at, wake_at: 0, agreed_at: None }));
        Ok(())
    }
}
