//! A tablet or the depot: a store, and its links over TCP.

use std::net::SocketAddr;
use std::path::PathBuf;

use causeproof::clock::{DocumentId, MessageId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::direct::{DirectError, Endpoint, Newcomer, Options};
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::{JoinHandle, JoinSet};

use crate::Outcome;
use crate::record::Release;
use crate::work::{Tally, Work};

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("aircraft/G-ABCD");

pub(crate) struct Device<T: Release> {
    pub(crate) endpoint: Endpoint<T>,
    pub(crate) id: ReplicaId,
    path: PathBuf,
}

/// The task that answers the tablets.
pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl<T: Release> Device<T>
where
    Store<T>: Send + 'static,
{
    /// Starts the document, and keeps its history.
    pub(crate) fn found(path: PathBuf) -> Outcome<Self> {
        let mut store = Store::create(&path, Node::create(DOCUMENT, Identity::random(), &[]))?;
        store.keep_history()?;
        Ok(Self::new(store, path))
    }

    pub(crate) async fn join(path: PathBuf, depot: &Server) -> Outcome<Self> {
        let mut newcomer = Newcomer::new(&path, DOCUMENT, Identity::random(), Options::default());
        Ok(Self::new(newcomer.join(TcpStream::connect(depot.address).await?).await?, path))
    }

    pub(crate) fn open(path: PathBuf) -> Outcome<Self> {
        Ok(Self::new(Store::open(&path, DOCUMENT)?, path))
    }

    /// Closes the file, and returns its path.
    pub(crate) async fn close(self) -> Outcome<PathBuf> {
        drop(self.endpoint.into_store().await.map_err(|_| "the store is still being served")?);
        Ok(self.path)
    }

    /// Makes each update, with no network.
    pub(crate) async fn work(&self, tally: &mut Tally, all: &[Work]) -> Outcome {
        for &work in all {
            let made = self.endpoint.change(move |store| -> Outcome<MessageId> {
                let state = store.node().state();
                let ops = work.ops(&state.screen()).ok_or("there is no such part or step")?;
                let ops: Vec<_> = ops.into_iter().map(|op| state.op_for(op)).collect::<Result<_, _>>()?;
                store.update_all(ops)?;
                let node = store.node();
                Ok(MessageId::new(node.id(), node.replica().clock().get(node.id())))
            });
            tally.note(made.await?, work);
        }
        Ok(())
    }

    pub(crate) async fn sync(&self, depot: &Server) -> Result<(), DirectError> {
        let stream = TcpStream::connect(depot.address).await?;
        stream.set_nodelay(true)?;
        self.endpoint.sync(stream).await
    }

    pub(crate) async fn retire(&self, member: ReplicaId) -> Outcome {
        self.endpoint.change(move |store| store.retire(member)).await?;
        Ok(())
    }

    pub(crate) async fn screen(&self) -> String {
        self.endpoint.read(|node| node.state().screen().to_string()).await
    }

    /// Serves any number of tablets at once, on a free port of this machine.
    pub(crate) async fn serve(&self) -> Outcome<Server> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        let (stop, mut stopped) = oneshot::channel();
        let endpoint = self.endpoint.clone();
        let task = tokio::spawn(async move {
            let mut links = JoinSet::new();
            loop {
                tokio::select! {
                    Ok((stream, _)) = listener.accept() => {
                        let endpoint = endpoint.clone();
                        let _ = stream.set_nodelay(true);
                        // On a real network, TLS would say who is there, and the closure whether to admit them.
                        links.spawn(async move { endpoint.serve(stream, |_anyone| true).await });
                    }
                    // The tablet gets the error too, and reports it.
                    Some(_ended) = links.join_next() => {}
                    _ = &mut stopped => return links.shutdown().await,
                }
            }
        });
        Ok(Server { address, stop, task })
    }

    fn new(store: Store<T>, path: PathBuf) -> Self {
        Self { id: store.node().id(), endpoint: Endpoint::new(store, Options::default()), path }
    }
}

impl Server {
    pub(crate) async fn stop(self) -> Outcome {
        drop(self.stop);
        Ok(self.task.await?)
    }
}
