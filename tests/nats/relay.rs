//! A slow link on loopback, which counts what crosses it and can be cut or hang.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::server::Server;

pub(crate) struct Relay {
    pub(crate) url: String,
    /// The bytes that have gone to the server, and come from it.
    crossed: Arc<[AtomicUsize; 2]>,
    ends: Arc<Mutex<Vec<TcpStream>>>,
    is_hung: Arc<AtomicBool>,
}

/// Gives `link` each client that connects to the URL returned, with a connection of its own to the server.
pub(crate) fn between(server: &Server, mut link: impl FnMut(TcpStream, TcpStream) + Send + 'static) -> String {
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.port);
    let url = format!("nats://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for client in listener.incoming().map_while(Result::ok) {
            let Ok(server) = TcpStream::connect(("127.0.0.1", port)) else { continue };
            client.set_nodelay(true).unwrap();
            server.set_nodelay(true).unwrap();
            link(client, server);
        }
    });
    url
}

pub(crate) fn cut(ends: &[TcpStream]) {
    for end in ends {
        let _ = end.shutdown(Shutdown::Both);
    }
}

impl Relay {
    /// Passes so many bytes a second, each way.
    pub(crate) fn to(server: &Server, rate: usize) -> Self {
        let (crossed, ends) = (Arc::<[AtomicUsize; 2]>::default(), Arc::<Mutex<Vec<_>>>::default());
        let is_hung = Arc::<AtomicBool>::default();
        let (counts, all, hung) = (crossed.clone(), ends.clone(), is_hung.clone());
        let url = between(server, move |client, server| {
            for (way, ends) in [[&client, &server], [&server, &client]].into_iter().enumerate() {
                let (mut ends, counts) = (ends.map(|end| end.try_clone().unwrap()), counts.clone());
                let is_hung = hung.clone();
                thread::spawn(move || {
                    let mut buffer = vec![0; rate / 50];
                    while let Ok(len @ 1..) = ends[0].read(&mut buffer) {
                        thread::sleep(Duration::from_secs_f64(len as f64 / rate as f64));
                        while is_hung.load(Relaxed) {
                            thread::sleep(Duration::from_millis(20));
                        }
                        if ends[1].write_all(&buffer[..len]).is_err() {
                            break;
                        }
                        counts[way].fetch_add(len, Relaxed);
                    }
                    cut(&ends);
                });
            }
            all.lock().unwrap().extend([client, server]);
        });
        Self { url, crossed, ends, is_hung }
    }

    /// The bytes that have crossed it, both ways together.
    pub(crate) fn crossed(&self) -> usize {
        self.crossed.iter().map(|count| count.load(Relaxed)).sum()
    }

    /// While it hangs, it takes connections and bytes, and passes nothing.
    pub(crate) fn set_hung(&self, is_hung: bool) {
        self.is_hung.store(is_hung, Relaxed);
    }

    /// Breaks each connection, and loses what was on it.
    pub(crate) fn cut(&self) {
        cut(&std::mem::take(&mut *self.ends.lock().unwrap()));
    }
}
