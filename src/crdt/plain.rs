//! A read as plain serde data.

use serde::{Serialize, Serializer};

/// A state whose read can be written as plain data: numbers, strings, sequences and maps, with named fields and no
/// metadata. A state's own `Serialize` impl writes all that a replica needs instead.
///
/// Every shipped type is one if its values have `Serialize`, and so is a struct of such types.
///
/// In JSON the key of a map must be a string. So in a human-readable format, a key that is not a string, a number or a
/// variant with no fields is written as a string that holds its JSON: the pair `(2, 3)` as `"[2,3]"`. That goes for a map
/// inside a value too. `types::JsonKey` (feature `json`) reads such a key back.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::Plain;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Counter, Text, TextOp};
///
/// compose! {
///     struct Post { title: Text as Title, likes: Counter as Likes }
///     enum PostOp;
///     enum PostEffect;
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut post = Replica::<Post>::new(DocumentId::named("post"), Identity::random());
/// let _message = post.update(PostOp::Title(TextOp::insert(0, "Hello")))?;
/// assert_eq!(serde_json::to_string(&post.state().plain())?, r#"{"title":"Hello","likes":0}"#);
/// # Ok(())
/// # }
/// ```
pub trait Plain {
    /// Writes the read.
    ///
    /// # Errors
    ///
    /// The error of `serializer`, if its format cannot hold the read or its output fails.
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    /// The read, to give to any serde format.
    fn plain(&self) -> impl Serialize {
        Read(self)
    }
}

struct Read<'a, T: ?Sized>(&'a T);

impl<T: Plain + ?Sized> Serialize for Read<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize_plain(serializer)
    }
}
