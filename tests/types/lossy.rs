//! A value that may not survive encoding.

use causeproof::crdt::ValueError;
use causeproof::wire::EncodeError;
use serde::{Deserialize, Serialize};

/// A value that is decoded as another if it is selected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    #[serde(skip)]
    is_selected: bool,
}

causeproof::value!(Row = "row");

pub(crate) const SOUND: Row = Row { is_selected: false };
pub(crate) const LOSSY: Row = Row { is_selected: true };
pub(crate) const CHANGED: Option<EncodeError> = Some(EncodeError::Unsendable(ValueError::Changed));
