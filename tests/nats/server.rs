//! A `nats-server` of one's own, on loopback.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use tempfile::TempDir;

pub(crate) struct Server {
    pub(crate) directory: TempDir,
    pub(crate) port: u16,
    process: Option<Child>,
}

/// A free port below those that systems hand to clients, so that none takes it while its server is down.
pub(crate) fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let next = || 15_000 + ((std::process::id() % 15_000 * 64 + NEXT.fetch_add(1, Ordering::Relaxed)) % 15_000) as u16;
    std::iter::repeat_with(next).find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

impl Server {
    /// Starts a server with JetStream and these lines of configuration.
    pub(crate) fn start(configuration: &str) -> Self {
        let mut server = Self { directory: tempfile::tempdir().unwrap(), port: free_port(), process: None };
        fs::write(server.file("server.conf"), configuration).unwrap();
        server.restart();
        server
    }

    pub(crate) fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// Kills it without warning.
    pub(crate) fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// Asks it to stop, so that it writes all its files.
    pub(crate) fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            assert!(
                Command::new("sh").args(["-c", &format!("kill -INT {}", process.id())]).status().unwrap().success()
            );
            process.wait().unwrap();
        }
    }

    /// Starts it on the same port and files, and waits until it takes clients.
    pub(crate) fn restart(&mut self) {
        self.kill();
        let log = self.file("server.log");
        // Debian puts it in a directory that only root has in its path.
        let usual = || vec!["nats-server".into(), "/usr/sbin/nats-server".into()];
        let spawned =
            std::env::var_os("NATS_SERVER").map_or_else(usual, |named| vec![named]).into_iter().find_map(|program| {
                let mut command = Command::new(program);
                command.args(["-js", "-a", "127.0.0.1", "-p", &self.port.to_string()]);
                command.arg("-c").arg(self.file("server.conf")).arg("-sd").arg(self.directory.path());
                match command.stdin(Stdio::null()).stderr(fs::File::create(&log).unwrap()).spawn() {
                    Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                    spawned => Some(spawned.unwrap()),
                }
            });
        let missing = "nats-server is not installed: install it, as with `apt-get install nats-server`, and try again";
        let (process, started) = (self.process.insert(spawned.expect(missing)), Instant::now());
        while let text = fs::read_to_string(&log).unwrap()
            && !text.contains("Server is ready")
        {
            let is_starting = process.try_wait().unwrap().is_none() && started.elapsed() < Duration::from_secs(60);
            assert!(is_starting, "nats-server did not start:\n{text}");
            thread::sleep(Duration::from_millis(10));
        }
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}
