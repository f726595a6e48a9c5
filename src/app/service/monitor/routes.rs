//! Answers a request. Everything served is built into the program; no request names a file.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use http_body_util::{BodyExt, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::HeaderValue;
use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};
use serde_json::Value;
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::guard::Guard;
use super::requests::{Question, Reply, Request};
use super::streams::{Body, Streams};

/// The time allowed for each part of a request, and for the daemon's answer.
pub const PATIENCE: Duration = Duration::from_secs(10);
pub const LONGEST_REQUEST: usize = 16 * 1024;
const JSON: &str = "application/json";
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

macro_rules! files {
    ($($name:literal)*) => {
        &[("/", include_str!("page/index.html")), $((concat!("/", $name), include_str!(concat!("page/", $name)))),*]
    };
}
const FILES: &[(&str, &str)] = files!(
    "icon.svg" "monitor.css" "controls.css" "monitor.js" "charts.js" "controls.js" "daemon.js" "dom.js"
    "panels.js" "playing.js" "settings.js" "sound-check.js" "synth.js" "warnings.js"
);

type Refusal = (StatusCode, String);

pub struct Site {
    pub guard: Guard,
    pub streams: Arc<Streams>,
    /// `None` if there is only something to watch.
    pub daemon: Option<Sender<Request>>,
}

impl Site {
    pub async fn answer(&self, request: hyper::Request<Incoming>) -> Response<Body> {
        let (head, body) = request.into_parts();
        let (status, (kind, body)) = match self.route(&head, body).await {
            Ok(content) => (StatusCode::OK, content),
            Err((status, cause)) => (status, ("text/plain; charset=utf-8", whole(cause))),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        for (name, value) in HEADERS.into_iter().chain([("content-type", kind)]) {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }
        response
    }

    async fn route(&self, head: &Parts, body: Incoming) -> Result<(&'static str, Body), Refusal> {
        let path = head.uri.path();
        let file = FILES.iter().find(|(name, _)| *name == path);
        if let Some(cause) = self.guard.refusal(head, file.is_some() && path != "/") {
            return Err((StatusCode::FORBIDDEN, cause.into()));
        }
        let question = match (&head.method, path, file) {
            (&Method::POST, "/command", _) => command(head, body).await?,
            (&Method::GET, "/setup", _) => Question::Setup,
            (&Method::GET, "/devices", _) => Question::Devices,
            (&Method::GET, "/events", _) => return Ok(("text/event-stream", self.streams.open())),
            (&Method::HEAD, "/events", _) => return Ok(("text/event-stream", whole(""))),
            (&Method::GET | &Method::HEAD, _, Some(&(name, text))) => {
                return Ok((kind_of(name), whole(text)));
            }
            (&Method::GET | &Method::HEAD, ..) => return Err(plain(StatusCode::NOT_FOUND)),
            _ => return Err(plain(StatusCode::METHOD_NOT_ALLOWED)),
        };
        Ok((JSON, whole(self.ask(question).await?.to_string())))
    }

    async fn ask(&self, question: Question) -> Result<Value, Refusal> {
        let daemon = match (&self.daemon, &question) {
            (Some(daemon), _) => daemon,
            (None, Question::Setup) => return Ok(Value::Null),
            (None, _) => return Err(plain(StatusCode::NOT_FOUND)),
        };
        let (reply, answer) = oneshot::channel();
        daemon
            .send(Request {
                question,
                reply: Reply(reply),
            })
            .ok();
        match timeout(PATIENCE, answer).await {
            Ok(Ok(answer)) => {
                answer.map_err(|error| (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()))
            }
            _ => Err(plain(StatusCode::SERVICE_UNAVAILABLE)),
        }
    }
}

/// A form on another site cannot send JSON, and a script there would have to ask first.
async fn command(head: &Parts, body: Incoming) -> Result<Question, Refusal> {
    let kind = head.headers.get("content-type");
    if !kind.is_some_and(|kind| kind.as_bytes().starts_with(JSON.as_bytes())) {
        return Err(plain(StatusCode::UNSUPPORTED_MEDIA_TYPE));
    }
    let body = match timeout(PATIENCE, Limited::new(body, LONGEST_REQUEST).collect()).await {
        Ok(body) => body.map_err(|_| plain(StatusCode::PAYLOAD_TOO_LARGE))?,
        Err(_) => return Err(plain(StatusCode::REQUEST_TIMEOUT)),
    };
    // By way of a value, so that a refusal names no line and column.
    (serde_json::from_slice(&body.to_bytes()).and_then(serde_json::from_value))
        .map(Question::Command)
        .map_err(|cause| (StatusCode::UNPROCESSABLE_ENTITY, cause.to_string()))
}

fn kind_of(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    }
}

fn whole(text: impl Into<Bytes>) -> Body {
    Body::Whole(Some(text.into()))
}

fn plain(status: StatusCode) -> Refusal {
    (status, status.to_string())
}
