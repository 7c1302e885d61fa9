//! Which version of the data type each member runs. Sync frames of format 2 pass on all that their sender knows.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Node, NodeError};
use crate::clock::{Group, ReplicaId};
use crate::wire::Portable;
use crate::wire::envelope::Format;

/// The members that are known to have a later version than 1.
pub(super) type Versions = BTreeMap<ReplicaId, u8>;

impl<T: Portable, G: Group> Node<T, G> {
    /// The latest [version](crate::upgrade) of the data type that a member is known to have. It is 1 until a sync in
    /// [format 2](Self::raise_format) has said more, with that member or with one that knows.
    pub fn version_of(&self, member: ReplicaId) -> u8 {
        if member == self.id() { T::VERSIONS.latest() } else { self.versions.get(&member).copied().unwrap_or(1) }
    }

    /// The latest version that every member is known to have. What it added can be used without leaving one behind.
    pub fn common_version(&self) -> u8 {
        self.members().map(|member| self.version_of(member)).fold(T::VERSIONS.latest(), u8::min)
    }

    /// As [`summary`](Self::summary), but this one sync is in format 2 even if the node has not been
    /// [raised](Self::raise_format). So it tells of [versions](Self::version_of). A peer that runs a release with only
    /// format 1 refuses it, and loses nothing.
    ///
    /// # Errors
    ///
    /// If the node is poisoned.
    pub fn summary_with_versions(&self) -> Result<Vec<u8>, NodeError> {
        self.ask(Format::Two)
    }

    pub(super) fn known_versions(&self) -> Versions {
        let own = (T::VERSIONS.latest() > 1).then_some((self.id(), T::VERSIONS.latest()));
        self.versions.iter().map(|(member, version)| (*member, *version)).chain(own).collect()
    }

    pub(super) fn learn_versions(&mut self, heard: Versions) {
        let own = self.id();
        for (member, version) in heard.into_iter().filter(|(id, _)| *id != own && self.ledger.roster.is_present(*id)) {
            let known = self.versions.entry(member).or_insert(1);
            *known = version.max(*known);
        }
    }
}
