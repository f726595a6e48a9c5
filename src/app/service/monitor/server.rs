//! The one thread that serves every browser, through hyper.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::Receiver;
use tokio::task::AbortHandle;

use super::events::Event;
use super::routes::{LONGEST_REQUEST, PATIENCE, Site};
use super::streams::{Body, MOST_STREAMS};

pub const MOST_CONNECTIONS: usize = 4 * MOST_STREAMS;
/// After a failure to accept, such as for want of descriptors.
const PAUSE: Duration = Duration::from_millis(100);

/// Serves until the sender of `events` is dropped.
pub fn spawn(
    listener: std::net::TcpListener,
    site: Site,
    mut events: Receiver<Event>,
) -> io::Result<JoinHandle<()>> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
    let streams = site.streams.clone();
    runtime.spawn(accept(listener, Arc::new(site)));
    thread::Builder::new()
        .name("monitor".into())
        .spawn(move || {
            runtime.block_on(async {
                while let Some(event) = events.recv().await {
                    streams.publish(&event);
                }
            });
        })
}

/// When all places are taken, the oldest connection gives way, so that those which stall shut out
/// nobody. A stream is spared while a quarter of the places hold something else.
async fn accept(listener: TcpListener, site: Arc<Site>) {
    let mut connections: VecDeque<(AbortHandle, Arc<AtomicBool>)> = VecDeque::new();
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(PAUSE).await;
            continue;
        };
        connections.retain(|(task, _)| !task.is_finished());
        if connections.len() == MOST_CONNECTIONS {
            let mut early = connections.iter().take(MOST_CONNECTIONS - MOST_STREAMS);
            let oldest = early.position(|(_, is_stream)| !is_stream.load(Ordering::Relaxed));
            connections
                .remove(oldest.unwrap_or(0))
                .inspect(|(task, _)| task.abort());
        }
        let is_stream = Arc::<AtomicBool>::default();
        let task = tokio::spawn(serve(socket, site.clone(), is_stream.clone()));
        connections.push_back((task.abort_handle(), is_stream));
        tokio::task::yield_now().await;
    }
}

async fn serve(socket: TcpStream, site: Arc<Site>, is_stream: Arc<AtomicBool>) {
    socket.set_nodelay(true).ok();
    let service = service_fn(|request| async {
        let response = site.answer(request).await;
        is_stream.store(
            matches!(response.body(), Body::Events(_)),
            Ordering::Relaxed,
        );
        Ok::<_, Infallible>(response)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(LONGEST_REQUEST)
        .keep_alive(false);
    http.serve_connection(TokioIo::new(socket), service)
        .await
        .ok();
}
