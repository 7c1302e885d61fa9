//! A mock between a client and a real server, which can change, drop or add operations of their protocol.

use std::io::{BufRead, BufReader, Write};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

use crate::relay::{between, cut};
use crate::server::Server;

pub(crate) struct Operation {
    /// The words of its first line.
    pub(crate) words: Vec<String>,
    pub(crate) payload: Option<Vec<u8>>,
}

/// Each method gives the bytes to pass on, or `None` to cut the connection.
pub(crate) trait Mock: Default + Send + 'static {
    fn ask(&mut self, operation: Operation) -> Option<Vec<u8>>;

    fn answer(&mut self, operation: Operation) -> Option<Vec<u8>> {
        Some(operation.bytes())
    }
}

/// The URL of a new mock in front of a server, and the mock.
pub(crate) fn mocked<M: Mock>(server: &Server) -> (String, Arc<Mutex<M>>) {
    let mock = Arc::<Mutex<M>>::default();
    let shared = mock.clone();
    let url = between(server, move |client, server| {
        for (ends, step) in [[&client, &server], [&server, &client]].into_iter().zip([M::ask, M::answer]) {
            let ends = ends.map(|end| end.try_clone().unwrap());
            let mock = shared.clone();
            thread::spawn(move || {
                let mut from = BufReader::new(&ends[0]);
                let mut next = || Operation::read(&mut from).and_then(|read| step(&mut mock.lock().unwrap(), read));
                while next().is_some_and(|bytes| (&ends[1]).write_all(&bytes).is_ok()) {}
                cut(&ends);
            });
        }
    });
    (url, mock)
}

impl Operation {
    fn read(from: &mut impl BufRead) -> Option<Self> {
        let mut line = String::new();
        from.read_line(&mut line).ok()?;
        let words: Vec<_> = line.split_whitespace().map(String::from).collect();
        if !["PUB", "HPUB", "MSG", "HMSG"].contains(&words.first()?.as_str()) {
            return Some(Self { words, payload: None });
        }
        let mut payload = vec![0; words.last()?.parse::<usize>().ok()? + 2];
        from.read_exact(&mut payload).ok()?;
        payload.truncate(payload.len() - 2);
        Some(Self { words, payload: Some(payload) })
    }

    pub(crate) fn bytes(mut self) -> Vec<u8> {
        let Some(payload) = self.payload else { return format!("{}\r\n", self.words.join(" ")).into() };
        *self.words.last_mut().unwrap() = payload.len().to_string();
        [format!("{}\r\n", self.words.join(" ")).as_bytes(), &payload, b"\r\n"].concat()
    }

    pub(crate) fn json(&self) -> Value {
        self.payload.as_ref().and_then(|payload| serde_json::from_slice(payload).ok()).unwrap_or_default()
    }
}
