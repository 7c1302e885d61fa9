//! Text.

use alloc::string::String;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::iter::FusedIterator;

use serde::de::SeqAccess;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::rga::{Edit, Layout, ReadContent, Request, Rga, Scalar, Several, Span, Tree, Widths, byte_offset};
use super::{Cursor, Growable, Place};
use crate::clock::{ReplicaId, Seen, Tag};
use crate::crdt::in_place::required;
use crate::crdt::{Context, Crdt, Delivery, Digest, Invalid, Origin, PartVisitor, StateOrEffect, UpdateError};
use crate::crdt::{Redo, Remade};

/// Editable text: a [`List`](super::List) of characters, stored as UTF-8. An edit costs O(log n). Feature `alloc`.
///
/// Positions and lengths count Unicode scalar values (`char`s), not bytes. Without an allocator, use
/// `List<char, Fixed<G, QUOTA>>`.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Text, TextOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Text>().round(|(ada, ben)| {
///     let (ada, draft) = ada.update(TextOp::insert(0, "a café"))?;
///     let (_, edit) = ben.apply(&draft, prove()).update(TextOp::insert(2, "small "))?;
///     let (ada, _) = ada.update(TextOp::insert(6, "!"))?;
///     assert_eq!(ada.apply(&edit, prove()).state(), "a small café!");
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone)]
pub struct Text(pub(super) Rga<Tree<String>, Growable>);

/// An operation on a [`Text`]: an [insertion](Self::insert) or a [deletion](Self::delete). Feature `alloc`.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Text, TextOp};
///
/// let notes = DocumentId::named("notes");
/// let mut ada = Replica::<Text>::new(notes, Identity::random());
/// let _typed = ada.update(TextOp::insert(0, "Buy milk"))?;
/// let _replaced = ada.update_all([TextOp::delete(4, 4), TextOp::insert(4, "eggs")])?;
/// assert_eq!(ada.state(), "Buy eggs");
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TextOp(Op);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Op {
    /// A keystroke, which needs no allocation.
    Type(usize, char),
    Insert(usize, String),
    Delete(usize, usize),
}

/// The effect of a [`TextOp`]. Feature `alloc`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TextEffect(pub(super) Edit<Scalar, String, Several<Span, Growable>>);

/// The pieces in which a [`Text`] is stored, in order. Where they divide is not specified. Feature `alloc`.
#[derive(Clone)]
pub struct Chunks<'a> {
    tree: &'a Tree<String>,
    leaf: Option<usize>,
}

/// The characters of a [`Text`], in order. Feature `alloc`.
#[derive(Clone)]
pub struct Chars<'a> {
    current: core::str::Chars<'a>,
    rest: Chunks<'a>,
}

impl TextOp {
    /// Inserts text at a position.
    #[inline]
    pub fn insert(position: usize, text: &str) -> Self {
        let mut characters = text.chars();
        Self(match (characters.next(), characters.as_str()) {
            (Some(character), "") => Op::Type(position, character),
            _ => Op::Insert(position, text.into()),
        })
    }

    /// Deletes `count` characters, starting at `position`.
    #[inline]
    pub const fn delete(position: usize, count: usize) -> Self {
        Self(Op::Delete(position, count))
    }
}

impl Text {
    /// The character at a position.
    pub fn get(&self, position: usize) -> Option<char> {
        self.chars_from(position).next()
    }

    /// The characters, in order.
    pub fn chars(&self) -> Chars<'_> {
        self.chars_from(0)
    }

    /// The characters from a position on. There are none past the end.
    pub fn chars_from(&self, position: usize) -> Chars<'_> {
        let tree = self.0.layout();
        let start = tree.at_position(position).and_then(|(at, offset)| {
            let leaf = tree.leaf(at)?;
            Some((leaf.content().get(byte_offset(leaf.content(), leaf.len(), offset)..)?, tree.next(at)))
        });
        let (current, leaf) = start.unwrap_or_default();
        Chars { current: current.chars(), rest: Chunks { tree, leaf } }
    }

    /// The text as borrowed pieces, in order. `to_string` joins them.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, "Buy milk"))?;
    /// let mut file = Vec::new();
    /// for chunk in ada.state().chunks() {
    ///     file.extend_from_slice(chunk.as_bytes());
    /// }
    /// assert_eq!(file, b"Buy milk");
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn chunks(&self) -> Chunks<'_> {
        Chunks { tree: self.0.layout(), leaf: Some(0) }
    }

    /// The number of characters.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.layout().len()
    }

    /// Whether the text has no character.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns a cursor that follows the character at `position`. If `position` is the length, the cursor follows the
    /// end of the text. Returns `None` for a greater position. [`Cursor`] has an example.
    pub fn cursor(&self, position: usize) -> Option<Cursor> {
        Cursor::at(&self.0, position)
    }

    /// Where a cursor of this text now stands.
    pub fn locate(&self, cursor: &Cursor) -> Place {
        cursor.locate(&self.0)
    }

    /// Where a cursor stands at every member that has the same messages, as for a [list](super::List::locate_shared).
    pub fn locate_shared(&self, cursor: &Cursor) -> Place {
        cursor.locate_shared(&self.0)
    }

    /// The number of bytes before a position, in O(log n). `None` past the end.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, "café!"))?;
    /// assert_eq!(ada.state().char_to_byte(4), Some(5)); // `é` takes two bytes
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn char_to_byte(&self, position: usize) -> Option<usize> {
        self.measure(|widths| widths.chars, position).map(|widths| widths.bytes)
    }

    /// The position after so many bytes, in O(log n). `None` inside a character, or past the end.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, "café!"))?;
    /// assert_eq!(ada.state().byte_to_char(5), Some(4));
    /// assert_eq!(ada.state().byte_to_char(4), None); // inside `é`
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn byte_to_char(&self, offset: usize) -> Option<usize> {
        self.measure(|widths| widths.bytes, offset).map(|widths| widths.chars)
    }

    /// The number of UTF-16 units before a position, in O(log n). `None` past the end.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, "𝄞 clef"))?;
    /// assert_eq!(ada.state().char_to_utf16(1), Some(2)); // `𝄞` takes two units
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn char_to_utf16(&self, position: usize) -> Option<usize> {
        self.measure(|widths| widths.chars, position).map(|widths| widths.utf16)
    }

    /// The position after so many UTF-16 units, in O(log n). `None` inside a character, or past the end.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let _typed = ada.update(TextOp::insert(0, "𝄞 clef"))?;
    /// // A browser reports its caret in UTF-16 units.
    /// let caret = ada.state().utf16_to_char(3).expect("the caret is between two characters");
    /// let _typed = ada.update(TextOp::insert(caret, "treble "))?;
    /// assert_eq!(ada.state(), "𝄞 treble clef");
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn utf16_to_char(&self, offset: usize) -> Option<usize> {
        self.measure(|widths| widths.utf16, offset).map(|widths| widths.chars)
    }

    fn measure(&self, unit: fn(&Widths) -> usize, offset: usize) -> Option<Widths> {
        let widths = self.0.layout().measure(unit, offset);
        (unit(&widths) == offset).then_some(widths)
    }
}

impl Crdt for Text {
    type Op = TextOp;
    type Effect = TextEffect;
    type View<'a> = Chars<'a>;
    const TAG: Tag = Tag::named("text");
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.with_ids();

    fn initial() -> Self {
        Self(Rga::new())
    }

    #[inline]
    fn prepare(&self, op: TextOp, context: Context<'_>) -> Result<TextEffect, UpdateError> {
        match op.0 {
            Op::Type(position, character) => self.0.prepare_one(position, Scalar(character), context).map(TextEffect),
            Op::Insert(position, text) => self.0.prepare_run(position, text, context).map(TextEffect),
            Op::Delete(position, count) => self.0.prepare_deletion(position, count).map(TextEffect),
        }
    }

    fn effect(&mut self, effect: &TextEffect, delivery: Delivery<'_>) {
        self.0.apply(&effect.0, &delivery);
    }

    fn redo(&self, op: Self::Op, mut redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let (edit, context) = (&redo.effect().0, redo.context());
        let text = match op.0 {
            Op::Type(_, character) => String::from(character),
            Op::Insert(_, text) => text,
            Op::Delete(..) => {
                let stretches = self.0.delete_again(edit, &redo)?;
                return Ok(stretches.into_iter().map(|(position, count)| TextOp::delete(position, count)).collect());
            }
        };
        let prepare = |position| self.prepare(TextOp::insert(position, &text), context).map(|effect| effect.0);
        let position = self.0.insert_again(edit, redo.state().map(|old| &old.0), &mut redo, prepare)?;
        Ok(alloc::vec![TextOp::insert(position, &text)])
    }

    fn join_run(
        author: ReplicaId,
        len: u8,
        [first, last]: [&TextEffect; 2],
        last_numbers: impl Iterator<Item = Option<u64>>,
    ) -> Option<TextEffect> {
        Edit::joined(author, len, [&first.0, &last.0], last_numbers).map(TextEffect)
    }

    fn eval(&self) -> Chars<'_> {
        self.chars()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.0.has_same_ids(&other.0) && self.chars() == other.chars()
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_ids(digest);
        for character in self.chars() {
            digest.feed(&character);
        }
    }

    #[inline]
    fn validate(&self, effect: &TextEffect, context: Context<'_>) -> Result<(), Invalid> {
        self.0.validate(&effect.0, context, &mut (0..0))
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.0.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(text) => text.0.visit(visitor),
            StateOrEffect::Effect(TextEffect(edit)) => {
                edit.each_deletion(&mut |first, len| visitor.deleted_span(first, len))
            }
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m TextOp)> + Clone) -> Result<(), UpdateError> {
        self.0.rehearse(ops.map(|(_, op)| match &op.0 {
            Op::Type(position, _) => Request::Insert(*position, 1),
            Op::Insert(position, text) => Request::Insert(*position, text.chars().count()),
            Op::Delete(position, count) => Request::Delete(*position, *count),
        }))
    }

    fn validate_all<'m>(
        &self,
        mut effects: impl Iterator<Item = (Context<'m>, &'m TextEffect)> + Clone,
    ) -> Result<(), Invalid> {
        let mut fresh = 0..0;
        effects.try_for_each(|(context, effect)| self.0.validate(&effect.0, context, &mut fresh))
    }
}

impl<'a> Iterator for Chunks<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let leaf = self.leaf?;
            self.leaf = self.tree.next(leaf);
            let chunk = self.tree.leaf(leaf)?.content();
            if !chunk.is_empty() {
                return Some(chunk);
            }
        }
    }
}

impl Iterator for Chars<'_> {
    type Item = char;

    fn next(&mut self) -> Option<char> {
        self.current.next().or_else(|| {
            self.current = self.rest.next()?.chars();
            self.current.next()
        })
    }
}

impl FusedIterator for Chunks<'_> {}
impl FusedIterator for Chars<'_> {}

impl PartialEq for Chars<'_> {
    fn eq(&self, other: &Self) -> bool {
        Iterator::eq(self.clone(), other.clone())
    }
}

impl fmt::Debug for Chunks<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

impl fmt::Debug for Chars<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().collect::<String>().fmt(f)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.chars().fmt(f)
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.width().is_some() || f.precision().is_some() {
            return f.pad(&self.chunks().collect::<String>());
        }
        self.chunks().try_for_each(|chunk| f.write_str(chunk))
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Self) -> bool {
        self.0.has_same_runs(&other.0) && self.chars() == other.chars()
    }
}

impl Eq for Text {}

impl PartialEq<str> for Text {
    fn eq(&self, other: &str) -> bool {
        self.chunks().try_fold(other, |rest, chunk| rest.strip_prefix(chunk)) == Some("")
    }
}

impl Hash for Text {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_runs(hasher);
        for character in self.chars() {
            character.hash(hasher);
        }
    }
}

impl Serialize for Text {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let mut text = String::with_capacity(self.len());
        text.extend(self.chunks());
        (&self.0, text).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut text = Self::initial();
        text.0.read(deserializer, Characters)?;
        Ok(text)
    }
}

struct Characters;

impl<'de> ReadContent<'de, String> for Characters {
    fn read<A: SeqAccess<'de>>(self, parts: &mut A, content: &mut String) -> Result<usize, A::Error> {
        *content = required(parts.next_element())?;
        Ok(content.chars().count())
    }
}
