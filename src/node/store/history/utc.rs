//! A time as a date in UTC.

use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

const SECONDS_PER_DAY: u64 = 24 * 60 * 60;

/// The calendar repeats after 400 years, which have so many days.
const DAYS_PER_CYCLE: u64 = 146_097;

/// A time that is displayed to the second, as in RFC 3339. One before 1970 is displayed as the start of that year.
pub(super) struct Utc(pub(super) SystemTime);

impl fmt::Display for Utc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let days = seconds / SECONDS_PER_DAY;
        let mut year = 1970 + 400 * (days / DAYS_PER_CYCLE);
        let mut month = 1;
        let mut day = days % DAYS_PER_CYCLE;
        while day >= days_in(year, month) {
            day -= days_in(year, month);
            year += month / 12;
            month = month % 12 + 1;
        }
        let second = seconds % SECONDS_PER_DAY;
        write!(f, "{year}-{month:02}-{:02}T{:02}:{:02}:{:02}Z", day + 1, second / 3600, second / 60 % 60, second % 60)
    }
}

fn days_in(year: u64, month: u64) -> u64 {
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    match month {
        2 if is_leap => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

#[cfg(test)]
mod tests {
    use std::string::ToString;
    use std::time::Duration;

    use super::*;

    #[test]
    fn dates_follow_the_leap_years() {
        for (seconds, date) in [
            (0, "1970-01-01T00:00:00Z"),
            (951_868_799, "2000-02-29T23:59:59Z"),
            (1_798_761_599, "2026-12-31T23:59:59Z"),
            (4_107_542_400, "2100-03-01T00:00:00Z"),
            (13_574_608_496, "2400-02-29T12:34:56Z"),
        ] {
            assert_eq!(Utc(UNIX_EPOCH + Duration::from_secs(seconds)).to_string(), date);
        }
    }
}
