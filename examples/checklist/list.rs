//! The checklist as a CRDT, and the commands that change it.

use std::fmt;

use causeproof::compose;
use causeproof::types::{LwwRegister, Map, MapOp, NestedRegister, RegisterOp};

pub(crate) const COMMANDS: &str =
    "add ITEM, done ITEM, undo ITEM, remove ITEM, title TEXT, list, members, retire ID, quit";

compose! {
    /// If one person removes an item while another ticks it, the tick survives, and so does the item.
    pub(crate) struct Checklist {
        title: LwwRegister<String> as Title,
        /// Whether each item is done.
        items: Map<String, NestedRegister<bool>> as Items,
    }
    pub(crate) enum Edit;
    pub(crate) enum Effect;
}

impl Checklist {
    /// The edit that a line asks for, or why it cannot be made.
    pub(crate) fn parse(&self, line: &str) -> Result<Edit, String> {
        let (verb, text) = line.split_once(' ').map_or((line, ""), |(verb, text)| (verb, text.trim()));
        let mark = |is_done| Edit::Items(MapOp::Update(text.into(), RegisterOp::Write(is_done)));
        match (verb, self.items.contains_key(text)) {
            ("add" | "done" | "undo" | "remove" | "title", _) if text.is_empty() => Err(format!("{verb} what?")),
            ("title", _) => Ok(Edit::Title(RegisterOp::Write(text.into()))),
            ("add", true) => Err(format!("\"{text}\" is on the list already")),
            ("done" | "undo" | "remove", false) => Err(format!("\"{text}\" is not on the list")),
            ("add" | "undo", _) => Ok(mark(false)),
            ("done", _) => Ok(mark(true)),
            ("remove", _) => Ok(Edit::Items(MapOp::Remove(text.into()))),
            _ => Err(format!("the commands are: {COMMANDS}")),
        }
    }
}

impl fmt::Display for Checklist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "== {} ==", self.title.get().map_or("Checklist", String::as_str))?;
        for (item, is_done) in self.items.iter() {
            writeln!(f, "[{}] {item}", if is_done.get() == Some(&true) { 'x' } else { ' ' })?;
        }
        Ok(())
    }
}
