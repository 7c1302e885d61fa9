//! Edited messages and saves that hold cursors, JSON and watched text.
//!
//! One value has many texts in JSON, so here a message may have more than one frame.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::sync::LazyLock;

use causeproof::compose;
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::{Cursor, Json, LwwRegister, RegisterOp, Text, TextOp, Watched};
use serde_json::json;

use crate::exercise::Input;
use crate::forge::{DOCUMENT, HEADER, Known, Trio, content, salt, seal};
use crate::samples::{History, Sample};

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(&mut Input(input)));

fn drive(input: &mut Input<'_>) {
    static HISTORY: LazyLock<History> = LazyLock::new(History::of::<Editor, Trio>);
    let resume = |save: &[u8]| Replica::<Editor, Trio>::resume(save, DOCUMENT, Latest::vouch());
    let mut at = input.below(HISTORY.messages.len());
    let mut replica = resume(&HISTORY.saves[at]).unwrap();
    while !input.0.is_empty() {
        let before = replica.save().unwrap();
        let accepted = if input.below(2) == 0 {
            let frame = seal(&input.edit(content(&HISTORY.messages[at]), 0), salt::<Editor, Trio>());
            at = (at + input.below(3)) % HISTORY.messages.len();
            Message::decode(&frame, DOCUMENT).is_ok_and(|one| replica.admit(&one).map(|token| token.apply()).is_ok())
        } else {
            resume(&seal(&input.edit(content(&before), HEADER), 0)).map(|resumed| replica = resumed).is_ok()
        };
        let after = replica.save().unwrap();
        assert!(accepted || after == before, "a refusal changes nothing");
        assert_eq!(resume(&after).expect("a replica's own save opens").save().unwrap(), after);
        let Editor { text, caret, .. } = replica.state();
        assert!(caret.get().is_none_or(|caret| text.locate(caret).position() <= text.len()));
    }
}

compose! {
    struct Editor {
        text: Watched<Text> as Text,
        caret: LwwRegister<Cursor> as Caret,
        style: LwwRegister<Json<serde_json::Value>> as Style,
    }
    enum EditorOp;
    enum EditorEffect;
}

impl Sample for Editor {
    fn script() -> Vec<Vec<EditorOp>> {
        let typing = TextOp::insert(0, "héllo");
        // The first member writes the same message, so these cursors name its characters.
        let mut first = Replica::<Text, Trio>::new(DOCUMENT, Trio::identity(0));
        let _message = first.update(typing.clone()).unwrap();
        let caret = |at| EditorOp::Caret(RegisterOp::Write(first.state().cursor(at).unwrap()));
        let style = |value| EditorOp::Style(RegisterOp::Write(Json(value)));
        vec![
            vec![EditorOp::Text(typing)],
            vec![caret(2), style(json!({ "bold": true, "font": "é\n" }))],
            vec![EditorOp::Text(TextOp::delete(1, 2))],
            vec![caret(5), style(json!([1.5e30, -7, null]))],
            vec![caret(0), EditorOp::Text(TextOp::insert(0, "x"))],
        ]
    }
}
