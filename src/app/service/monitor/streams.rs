//! The browsers that follow the events. One that falls behind misses some, and delays nobody.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::pin::Pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use hyper::body::{Bytes, Frame};
use tokio::sync::mpsc::{self, Receiver, Sender};

use super::events::{self, Event};

pub const MOST_STREAMS: usize = 16;
/// Events that may wait for one browser.
const BACKLOG: usize = 32;

#[derive(Default)]
pub struct Streams(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    /// Oldest first.
    browsers: VecDeque<Sender<Bytes>>,
    last_report: Bytes,
}

impl Streams {
    /// A new stream, which starts with the features and the last report. It may end the oldest.
    pub fn open(&self) -> Body {
        let ((sender, events), mut inner) = (mpsc::channel(BACKLOG), self.lock());
        for greeting in [events::introduction().into(), inner.last_report.clone()] {
            sender.try_send(greeting).ok();
        }
        if inner.browsers.len() == MOST_STREAMS {
            inner.browsers.pop_front();
        }
        inner.browsers.push_back(sender);
        Body::Events(events)
    }

    pub fn publish(&self, event: &Event) {
        let (mut inner, is_report) = (self.lock(), matches!(event, Event::Report(_)));
        if inner.browsers.is_empty() && !is_report {
            return;
        }
        let text = Bytes::from(event.text());
        for browser in &inner.browsers {
            browser.try_send(text.clone()).ok();
        }
        if is_report {
            inner.last_report = text;
        }
    }

    pub fn is_watched(&self) -> bool {
        !self.lock().browsers.is_empty()
    }

    /// Forgets the browsers that have gone.
    fn lock(&self) -> MutexGuard<'_, Inner> {
        let mut inner = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        inner.browsers.retain(|browser| !browser.is_closed());
        inner
    }
}

/// The body of a response.
pub enum Body {
    Whole(Option<Bytes>),
    Events(Receiver<Bytes>),
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let next = match self.get_mut() {
            Self::Whole(bytes) => Poll::Ready(bytes.take()),
            Self::Events(events) => events.poll_recv(context),
        };
        next.map(|bytes| bytes.map(|bytes| Ok(Frame::data(bytes))))
    }

    fn size_hint(&self) -> hyper::body::SizeHint {
        match self {
            Self::Whole(bytes) => {
                hyper::body::SizeHint::with_exact(bytes.as_ref().map_or(0, Bytes::len) as u64)
            }
            Self::Events(_) => Default::default(),
        }
    }
}
