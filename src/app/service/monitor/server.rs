//! The one thread that serves every browser, in rounds, so that its work has a ceiling.

use std::net::TcpListener;
use std::thread;
use std::time::Duration;

use rtrb::Consumer;

use super::connection::Connection;
use super::events::{self, Event};

const ROUND: Duration = Duration::from_millis(20);
pub const MOST_CONNECTIONS: usize = 32;
/// Half the places are kept from streams, so that the page can always be loaded.
const MOST_STREAMS: usize = MOST_CONNECTIONS / 2;

/// Serves until the other end of `ring` is dropped.
pub fn run(listener: &TcpListener, is_loopback: bool, mut ring: Consumer<Event>) {
    let introduction = events::introduction();
    let mut greeting = introduction.clone();
    // Oldest first.
    let mut connections: Vec<Connection> = Vec::new();
    while !ring.is_abandoned() {
        let arrivals = listener
            .incoming()
            .map_while(Result::ok)
            .take(MOST_CONNECTIONS - MOST_STREAMS);
        for arrival in arrivals.flat_map(Connection::new) {
            if connections.len() == MOST_CONNECTIONS {
                drop_oldest(&mut connections, |connection| !connection.is_streaming());
            }
            connections.push(arrival);
        }

        let is_watched = connections.iter().any(Connection::is_streaming);
        let mut news = String::new();
        while let Ok(event) = ring.pop() {
            if matches!(event, Event::Report(_)) {
                greeting = introduction.clone() + &event.text();
            }
            if is_watched {
                news += &event.text();
            }
        }

        connections.retain_mut(|connection| {
            connection.offer(&news);
            connection.advance(is_loopback, &greeting)
        });
        let streams = connections.iter().filter(|it| it.is_streaming()).count();
        for _ in MOST_STREAMS..streams {
            drop_oldest(&mut connections, Connection::is_streaming);
        }
        thread::sleep(ROUND);
    }
}

fn drop_oldest(connections: &mut Vec<Connection>, among: impl Fn(&Connection) -> bool) {
    if let Some(oldest) = connections.iter().position(among) {
        connections.remove(oldest);
    }
}
