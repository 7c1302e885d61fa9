//! Taking the changes of a watched replica.

use super::Replica;
use crate::clock::Group;
use crate::crdt::{Crdt, Observe, parts};
use crate::types::{Changes, Storage, Watched};

impl<T: Observe, S: Storage, G: Group> Replica<Watched<T, S>, G> {
    /// Takes the changes to the read since the last call, oldest first. [`Watched`] has an example.
    pub fn take_changes(&mut self) -> Changes<T, S> {
        self.state.take_changes()
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// After a reload, has a watched state report how it differs from the state that it replaced.
    pub(crate) fn report_changes_since(&mut self, earlier: T) {
        let armed = self.poison.arm();
        parts::inherit_changes(&mut self.state, Some(earlier));
        self.poison.disarm(armed);
    }

    /// Shows a state that has just been loaded a message that it holds, so that it can tell if a removal drops that.
    #[cfg(feature = "alloc")]
    pub(crate) fn recall(&mut self, message: &crate::replica::Message<T, G>) {
        let context = crate::crdt::Context::new(message.id, message.past.seen(), &[]);
        for (index, effect) in message.effects().iter().enumerate() {
            self.state.recall(effect, crate::crdt::Recalled(context.at(index)));
        }
    }

    /// Drops the changes that a watched state has noted.
    #[cfg(feature = "store")]
    pub(crate) fn forget_changes(&mut self) {
        parts::inherit_changes(&mut self.state, None);
    }

    /// The changes to one [`Watched`] part of the state since the last call for that part, oldest first.
    ///
    /// `select` finds the part. This gives `None` if `select` does, or if the part is in a container of your own that
    /// does not [visit](Crdt::visit_parts) it. The time that it takes grows with the number of parts in the state.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::prelude::*;
    /// use causeproof::replica::{Identity, Replica};
    /// use causeproof::types::{Counter, Text, TextOp, Watched};
    ///
    /// compose! {
    ///     struct Post { title: Watched<Text> as Title, likes: Counter as Likes }
    ///     enum PostOp;
    ///     enum PostEffect;
    /// }
    ///
    /// # fn main() -> Result<(), causeproof::Error> {
    /// let mut post = Replica::<Post>::new(DocumentId::named("post"), Identity::random());
    /// let _message = post.update(PostOp::Title(TextOp::insert(0, "Hello")))?;
    /// assert_eq!(post.take_changes_of(|post| Some(&post.title)).map(Iterator::count), Some(1));
    /// assert!(!post.state().title.has_changes());
    /// # Ok(())
    /// # }
    /// ```
    pub fn take_changes_of<P: Observe, S: Storage>(
        &mut self,
        select: impl FnOnce(&T) -> Option<&Watched<P, S>>,
    ) -> Option<Changes<P, S>> {
        // The caller is lent only `&T`, so the traversal finds the same part again by its address.
        let address = core::ptr::from_ref(select(&self.state)?);
        let mut changes = None;
        let armed = self.poison.arm();
        parts::with_watched(&mut self.state, address, &mut |part| changes = Some(part.take_changes()));
        self.poison.disarm(armed);
        changes
    }
}
