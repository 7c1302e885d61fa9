//! Changes as JSON, which programs store and send on. The names and the order of the parts are fixed.

use causeproof::types::changes::*;
use causeproof::upgrade::MigrationChange;
use serde::Serialize;
use serde::de::DeserializeOwned;

#[track_caller]
fn assert_read_and_written<C: Serialize + DeserializeOwned>(texts: &[&str]) {
    for text in texts {
        let change: C = serde_json::from_str(text).unwrap();
        assert_eq!(serde_json::to_string(&change).unwrap(), *text);
    }
}

#[test]
fn changes_keep_their_json() {
    assert_read_and_written::<Changed<Replaced<u8>>>(&[r#"{"author":4,"change":{"before":1,"after":2}}"#]);
    assert_read_and_written::<SetChange<u8>>(&[r#"{"Added":1}"#, r#"{"Removed":1}"#]);
    assert_read_and_written::<EntryChange<u8, bool>>(&[r#"{"Put":[1,true]}"#, r#"{"Removed":1}"#]);
    assert_read_and_written::<MapChange<u8, bool>>(&[r#"{"Added":1}"#, r#"{"Updated":[1,true]}"#, r#"{"Removed":1}"#]);
    assert_read_and_written::<ListChange<bool>>(&[r#"{"Inserted":[1,true]}"#, r#"{"Deleted":[1,2]}"#]);
    assert_read_and_written::<TextChange>(&[r#"{"Inserted":[1,"a"]}"#, r#"{"Deleted":[1,2]}"#]);
    assert_read_and_written::<ItemChange<bool>>(&[
        r#"{"Inserted":[1,{"time":3,"replica":4}]}"#,
        r#"{"Moved":[1,{"time":3,"replica":4},2]}"#,
        r#"{"Updated":[1,{"time":3,"replica":4},true]}"#,
        r#"{"Deleted":[1,{"time":3,"replica":4}]}"#,
    ]);
    assert_read_and_written::<TreeChange<bool>>(&[
        r#"{"Inserted":{"node":"4.1.0","parent":"root","position":2}}"#,
        r#"{"Moved":{"node":"4.1.0","parent":"root","position":2}}"#,
        r#"{"Updated":["4.1.0",true]}"#,
        r#"{"Deleted":"4.1.0"}"#,
    ]);
    assert_read_and_written::<Detail<u8>>(&[
        r#"{"Changed":1}"#,
        r#"{"Deleted":{"change":1,"contents":[2]}}"#,
        r#"{"Dropped":{"update":{"author":4,"number":1},"operation":0,"removal":{"author":5,"number":2}}}"#,
    ]);
    assert_read_and_written::<MigrationChange<u8, u8>>(&[
        r#"{"Old":1}"#,
        r#"{"Entered":{"Frozen":null}}"#,
        r#"{"New":1}"#,
    ]);
}

#[cfg(feature = "store")]
#[test]
fn an_entry_of_a_history_keeps_its_json() {
    use causeproof::node::store::{Entry, EntryKind};

    assert_read_and_written::<Entry<u8>>(&[concat!(
        r#"{"id":{"author":4,"number":2},"arrived":{"secs_since_epoch":9,"nanos_since_epoch":0},"#,
        r#""kind":"Update","changes":[7],"past":[[4,1]],"clock":[[4,2]]}"#,
    )]);
    let kinds = [r#""Acknowledgement""#, r#"{"Welcome":4}"#, r#"{"Retirement":4}"#, r#""Gap""#];
    assert_read_and_written::<EntryKind>(&kinds);
}
