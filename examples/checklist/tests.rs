#[path = "../../tests/nats/server.rs"]
#[expect(dead_code, reason = "the tests of the library use all of it")]
mod server;

use std::sync::Mutex;

use server::Server;

use super::*;

#[derive(Default)]
struct Screen(Mutex<String>);

impl Screen {
    async fn shows(&self, list: &str) {
        for _ in 0..3000 {
            if self.0.lock().unwrap().ends_with(list) {
                return;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        panic!("expected:\n{list}but the screen has:\n{}", self.0.lock().unwrap());
    }
}

impl Write for &Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().push_str(str::from_utf8(bytes).unwrap());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn typed(lines: &[&str]) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel(16);
    for line in lines {
        sender.try_send(line.to_string()).unwrap();
    }
    receiver
}

#[tokio::test]
async fn alone_it_keeps_the_list_and_answers_mistakes() {
    let (directory, screen) = (tempfile::tempdir().unwrap(), Screen::default());
    let file = directory.path().join("list.redb");
    let edits = ["title Trip", "add tent", "add map", "add  rope ", "done map", "remove rope", "quit", "add never"];
    work_alone(&file, typed(&edits), io::sink()).await.unwrap();
    work_alone(&file, typed(&["add map", "done stove", "add", "fly"]), &screen).await.unwrap();
    let complaints = "\"map\" is on the list already\n\"stove\" is not on the list\nadd what?\nthe commands are";
    assert_eq!(*screen.0.lock().unwrap(), format!("== Trip ==\n[x] map\n[ ] tent\n{complaints}: {COMMANDS}\n"));
}

#[tokio::test]
async fn two_terminals_share_the_list() {
    let server = Server::start("");
    let (url, [first_file, second_file]) = (server.url(), ["a", "b"].map(|name| server.directory.path().join(name)));
    work_alone(&first_file, typed(&["add tent"]), io::sink()).await.unwrap();

    let [(first_keys, first_lines), (second_keys, second_lines)] = [(); 2].map(|()| mpsc::channel(1));
    let (first, second) = (Screen::default(), Screen::default());
    let people = async {
        second.shows("[ ] tent\n").await;
        second_keys.send("done tent".into()).await.unwrap();
        first_keys.send("add map".into()).await.unwrap();
        for (screen, keys) in [(&first, first_keys), (&second, second_keys)] {
            screen.shows("== Checklist ==\n[ ] map\n[x] tent\n").await;
            drop(keys);
        }
        Ok(())
    };
    let terminals = (share(&first_file, &url, first_lines, &first), share(&second_file, &url, second_lines, &second));
    tokio::try_join!(terminals.0, terminals.1, people).unwrap();
}

#[test]
fn a_member_that_is_gone_can_be_retired() {
    let directory = tempfile::tempdir().unwrap();
    let node = Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(1)), &[ReplicaId::new(2)]);
    let mut store = Store::create(directory.path().join("list.redb"), node).unwrap();
    let said = ["members", "retire 3", "retire 2", "members"].map(|line| obey(&mut store, line).unwrap());
    assert_eq!(said, ["1 (this one)\n2\n", "3 is not a member\n", "retired 2\n", "1 (this one)\n"]);
}
