//! What a simulation counts.

/// What happened in one or more runs that broke nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// How many runs have been finished.
    pub runs: u64,
    /// In how many of them the faults left no majority with the state, so that every member was started blank.
    pub fresh_starts: u64,
    /// How many times a member ended a round whole.
    pub whole_rounds: u64,
    /// How many times a member ended a round in another way.
    pub partial_rounds: u64,
    /// The longest time between two whole rounds of a healthy member, while only a minority was faulty.
    pub longest_gap: u64,
    /// The longest time from the end of the faults until a majority had whole rounds.
    pub longest_recovery: u64,
    /// How many heartbeats were sent.
    pub heartbeats: u64,
    /// How many snapshots were sent.
    pub snapshots: u64,
    /// The bytes of all frames that were sent.
    pub bytes: u64,
    /// How many times a member agreed on a round.
    pub agreed_rounds: u64,
    /// The longest time between two agreed rounds of a healthy member, while only a minority was faulty.
    pub longest_agreed_gap: u64,
    /// How many times a flipped bit changed a state.
    pub flips: u64,
    /// In how many runs too few members were left to vouch for a snapshot, so that each was told to trust its own state.
    pub unvouched: u64,
}

impl Report {
    pub(super) fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        self.fresh_starts += other.fresh_starts;
        self.whole_rounds += other.whole_rounds;
        self.partial_rounds += other.partial_rounds;
        self.longest_gap = self.longest_gap.max(other.longest_gap);
        self.longest_recovery = self.longest_recovery.max(other.longest_recovery);
        self.heartbeats += other.heartbeats;
        self.snapshots += other.snapshots;
        self.bytes += other.bytes;
        self.agreed_rounds += other.agreed_rounds;
        self.longest_agreed_gap = self.longest_agreed_gap.max(other.longest_agreed_gap);
        self.flips += other.flips;
        self.unvouched += other.unvouched;
    }
}
