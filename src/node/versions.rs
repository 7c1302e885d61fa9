//! Tracks which schema version of the data type each member runs. A sync frame in format 2 passes on all the versions
//! that its sender knows of.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Node, NodeError};
use crate::clock::{Group, ReplicaId};
use crate::wire::Portable;
use crate::wire::envelope::Format;

/// The version of each member that is known to have a later version than 1.
pub(super) type Versions = BTreeMap<ReplicaId, u8>;

impl<T: Portable, G: Group> Node<T, G> {
    /// Returns the latest [version](crate::upgrade) of the data type that `member` is known to have. It is 1 until this
    /// node learns more from a sync in [format 2](Self::raise_format), with `member` or with a peer that knows its
    /// version.
    #[doc(alias = "schema version")]
    pub fn version_of(&self, member: ReplicaId) -> u8 {
        if member == self.id() { T::VERSIONS.latest() } else { self.versions.get(&member).copied().unwrap_or(1) }
    }

    /// Returns the latest version that every member is known to have. Whatever that version added can be used without
    /// leaving a member behind.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::LwwRegister, upgrade::Upgraded};
    /// type Limit = LwwRegister<Upgraded<u8, u16, 2>>;
    /// # let (oven, ada, ben) = (DocumentId::named("oven"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Limit>::create(oven, own, &founders));
    /// // `ada` and `ben` are the two members of a `Limit`, which has two versions.
    /// assert_eq!(ada.common_version(), 1); // Ada does not know yet what Ben runs
    ///
    /// ada.receive(&ben.summary()?)?;
    /// assert_eq!((ada.version_of(ben.id()), ada.common_version()), (2, 2));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn common_version(&self) -> u8 {
        self.members().map(|member| self.version_of(member)).fold(T::VERSIONS.latest(), u8::min)
    }

    /// Starts a sync as [`summary`](Self::summary) does, but in format 2 even if the node's format has not been
    /// [raised](Self::raise_format). So this sync exchanges the members' [versions](Self::version_of). A peer that runs
    /// a release with only format 1 refuses the frame, and loses nothing.
    ///
    /// # Errors
    ///
    /// If the node is poisoned.
    pub fn summary_with_versions(&self) -> Result<Vec<u8>, NodeError> {
        self.ask(Format::Two)
    }

    pub(super) fn known_versions(&self) -> Versions {
        let mut versions = self.versions.clone();
        if T::VERSIONS.latest() > 1 {
            versions.insert(self.id(), T::VERSIONS.latest());
        }
        versions
    }

    pub(super) fn learn_versions(&mut self, heard: Versions) {
        let own = self.id();
        for (member, version) in heard {
            if member == own || !self.ledger.roster.is_present(member) {
                continue;
            }
            let known = self.versions.entry(member).or_insert(1);
            *known = version.max(*known);
        }
    }
}
