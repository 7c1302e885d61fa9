//! Counts a search, reports its progress, and stops it at a limit.

use core::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use core::time::Duration;
use std::boxed::Box;
use std::sync::Mutex;
use std::time::Instant;

use super::Settings;
use crate::check::{Error, Limit, Stats};

/// The bytes that the tables of one search have taken.
#[derive(Default)]
pub(in crate::check) struct Meter(AtomicUsize);

impl Meter {
    pub(super) fn add(&self, bytes: usize) {
        self.0.fetch_add(bytes, Relaxed);
    }

    fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

pub(in crate::check) struct Progress {
    pub(in crate::check) every: Duration,
    pub(in crate::check) report: Box<dyn Fn(&Stats) + Send + Sync>,
}

/// The counts and limits of one search, which all its threads share.
pub(super) struct Watch<'a> {
    start: Instant,
    time_limit: Option<Duration>,
    memory_limit: usize,
    resident_at_start: Option<usize>,
    progress: &'a Progress,
    meter: &'a Meter,
    last: Mutex<Last>,
    generated: AtomicU64,
    distinct: AtomicU64,
    levels: AtomicUsize,
}

/// When each periodic duty was last done, as time since the start.
#[derive(Default)]
struct Last {
    report: Duration,
    measurement: Duration,
}

/// How often the memory of the whole process is measured. Each measurement reads a file.
const MEASURE_EVERY: Duration = Duration::from_millis(100);

/// The default memory limit where the available memory is unknown: 4 GiB.
const FALLBACK_MEMORY_LIMIT: u64 = 4 << 30;

impl<'a> Watch<'a> {
    pub(super) fn start(settings: &Settings, progress: &'a Progress, meter: &'a Meter) -> Self {
        let fallback = usize::try_from(FALLBACK_MEMORY_LIMIT).unwrap_or(usize::MAX / 2);
        let default_limit = || available_memory().map_or(fallback, |bytes| bytes / 2);
        Self {
            start: Instant::now(),
            time_limit: settings.time_limit,
            memory_limit: settings.memory_limit.unwrap_or_else(default_limit),
            resident_at_start: resident_memory(),
            progress,
            meter,
            last: Mutex::default(),
            generated: AtomicU64::new(0),
            distinct: AtomicU64::new(0),
            levels: AtomicUsize::new(0),
        }
    }

    pub(super) fn count(&self, generated: u64, distinct: u64) {
        self.generated.fetch_add(generated, Relaxed);
        self.distinct.fetch_add(distinct, Relaxed);
    }

    pub(super) fn count_level(&self) {
        self.levels.fetch_add(1, Relaxed);
    }

    pub(super) fn stats(&self) -> Stats {
        Stats {
            generated: self.generated.load(Relaxed),
            distinct: self.distinct.load(Relaxed),
            diameter: self.levels.load(Relaxed),
            bytes: self.meter.bytes(),
            elapsed: self.start.elapsed(),
        }
    }

    pub(super) fn unfinished(&self, limit: Limit) -> Error {
        Error::Unfinished { limit, stats: self.stats() }
    }

    /// Checks the limits, and reports progress if that is due. Every thread calls this between small pieces of work.
    pub(super) fn poll(&self) -> Result<(), Limit> {
        let now = self.start.elapsed();
        if let Some(limit) = self.time_limit
            && now >= limit
        {
            return Err(Limit::Time(limit));
        }
        let mut used = self.meter.bytes();
        if let Ok(mut last) = self.last.try_lock() {
            if now.saturating_sub(last.report) >= self.progress.every {
                last.report = now;
                (self.progress.report)(&self.stats());
            }
            if now.saturating_sub(last.measurement) >= MEASURE_EVERY {
                last.measurement = now;
                if let (Some(resident), Some(at_start)) = (resident_memory(), self.resident_at_start) {
                    used = used.max(resident.saturating_sub(at_start));
                }
            }
        }
        if used > self.memory_limit { Err(Limit::Memory(self.memory_limit)) } else { Ok(()) }
    }
}

fn resident_memory() -> Option<usize> {
    kilobyte_field("/proc/self/status", "VmRSS:")
}

/// In a container the machine's figure is too high, so the control group's limit caps it.
fn available_memory() -> Option<usize> {
    let machine = kilobyte_field("/proc/meminfo", "MemAvailable:")?;
    let group = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .into_iter()
        .find_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok());
    Some(machine.min(group.unwrap_or(usize::MAX)))
}

/// Reads a line such as `VmRSS: 1234 kB` from a file, and returns the amount in bytes.
fn kilobyte_field(path: &str, name: &str) -> Option<usize> {
    let text = std::fs::read_to_string(path).ok()?;
    let field = text.lines().find_map(|line| line.strip_prefix(name))?;
    let kilobytes: usize = field.split_whitespace().next()?.parse().ok()?;
    kilobytes.checked_mul(1024)
}
