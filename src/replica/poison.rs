//! The flag that stops a replica whose state can no longer be trusted.

/// Is armed before a data type's code changes a state, and disarmed afterwards. So it stays set if that code panics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Poison(bool);

/// Undoes one [`Poison::arm`]. If it is dropped, the poison stays set.
#[must_use = "the poison stays set until it is disarmed"]
pub(crate) struct Armed {
    was_set: bool,
}

impl Poison {
    pub(super) const CLEAR: Self = Self(false);

    #[inline]
    pub(super) fn is_set(self) -> bool {
        self.0
    }

    #[inline]
    pub(super) fn set(&mut self) {
        self.0 = true;
    }

    #[inline]
    pub(super) fn arm(&mut self) -> Armed {
        let armed = Armed { was_set: self.0 };
        self.set();
        armed
    }

    #[inline]
    pub(super) fn disarm(&mut self, armed: Armed) {
        self.0 = armed.was_set;
    }
}
