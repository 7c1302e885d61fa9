//! Shared cursors, and the details of changes.

use causeproof::clock::MessageId;
use causeproof::crdt::{Context, Observe, Plain};
use causeproof::prelude::*;
use causeproof::types::changes::{Changed, Detail, Detailed, ItemChange, MapChange, Replaced, TextChange};
use causeproof::types::effects::TextEffect;
use causeproof::types::{Cursor, List, Place, Text};
use serde::Serialize;
use serde::de::DeserializeOwned;
use static_assertions::{assert_impl_all, assert_type_eq_all};

compose! {
    struct Card { title: Text as Title }
    enum CardOp;
    enum CardEffect;
    #[derive(serde::Serialize, serde::Deserialize)]
    enum CardChange;
}

const _: fn(&Text, &Cursor) -> Place = Text::locate_shared;
const _: fn(&List<u8>, &Cursor) -> Place = List::locate_shared;
const _: fn(&TextChange) -> Option<usize> = TextChange::utf16_len;
const _: fn(&Detail<u8>) -> Option<&u8> = Detail::change;
const _: fn(Option<&Text>, &TextEffect, &TextEffect) -> bool = Text::removes;
const _: fn(&Text, &TextEffect, Context<'_>) = |text, effect, context| {
    text.foresee_deletions(effect, context, &mut |_: TextChange, _: TextChange| {});
};
const _: fn(MessageId) -> [Detail<u8>; 3] = |id| {
    [
        Detail::Changed(1),
        Detail::Deleted { change: 1, contents: vec![2] },
        Detail::Dropped { update: id, operation: 0, removal: id },
    ]
};

assert_type_eq_all!(<Detailed<Card> as Observe>::Change, Detail<CardChange>);
assert_impl_all!(Detailed<Text>: Plain, Serialize, DeserializeOwned, Send, Sync, std::ops::Deref<Target = Text>);
assert_impl_all!(Changed<Detail<MapChange<u8, ItemChange<CardChange>>>>: Serialize, DeserializeOwned);
assert_impl_all!(Replaced<Option<f64>>: Serialize, DeserializeOwned);
