//! Answers a request. Everything served is built into the program; no request names a file.

use std::net::IpAddr;

const LONGEST_REQUEST: usize = 16 * 1024;
const MOST_HEADERS: usize = 64;
const EVENTS: &str = "/events";
const SCRIPT: &str = "text/javascript";
const FILES: [(&str, &str, &str); 8] = [
    ("/", "text/html", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/monitor.css", "text/css", include_str!("page/monitor.css")),
    ("/monitor.js", SCRIPT, include_str!("page/monitor.js")),
    ("/charts.js", SCRIPT, include_str!("page/charts.js")),
    ("/panels.js", SCRIPT, include_str!("page/panels.js")),
    ("/playing.js", SCRIPT, include_str!("page/playing.js")),
    ("/warnings.js", SCRIPT, include_str!("page/warnings.js")),
];

pub enum Reply {
    /// The whole response, after which the connection is closed.
    Whole(String),
    /// The head of a response that events then continue.
    Stream(String),
}

/// The reply to the bytes so far, or `None` if the request is not complete.
pub fn reply(received: &[u8], is_loopback: bool) -> Option<Reply> {
    let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    let refuse = |status: &str| Some(whole(status, "text/plain", status, true));
    match request.parse(received) {
        Err(_) => return refuse("400 Bad Request"),
        Ok(httparse::Status::Complete(_)) => {}
        Ok(_) if received.len() > LONGEST_REQUEST => {
            return refuse("431 Request Header Fields Too Large");
        }
        Ok(_) => return None,
    }
    let host = request
        .headers
        .iter()
        .find(|header| header.name.eq_ignore_ascii_case("host"));
    if is_loopback && host.is_some_and(|host| !is_local(&String::from_utf8_lossy(host.value))) {
        return refuse("403 Forbidden");
    }
    let has_body = match request.method? {
        "GET" => true,
        "HEAD" => false,
        _ => return refuse("405 Method Not Allowed"),
    };
    let path = request.path?.split('?').next()?;
    if path == EVENTS {
        let head = head("200 OK", "text/event-stream") + "\r\n";
        return Some(if has_body {
            Reply::Stream(head)
        } else {
            Reply::Whole(head)
        });
    }
    Some(match FILES.iter().find(|(name, ..)| *name == path) {
        Some((_, kind, body)) => whole("200 OK", kind, body, has_body),
        None => whole("404 Not Found", "text/plain", "404 Not Found", has_body),
    })
}

/// A web site that points its own name at loopback must not get to read the stream.
fn is_local(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|_| !host.ends_with(']'))
        .map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn whole(status: &str, kind: &str, body: &str, has_body: bool) -> Reply {
    let (length, body) = (body.len(), if has_body { body } else { "" });
    Reply::Whole(format!(
        "{}Content-Length: {length}\r\n\r\n{body}",
        head(status, kind)
    ))
}

fn head(status: &str, kind: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\n\
         Content-Type: {kind}; charset=utf-8\r\n\
         Content-Security-Policy: default-src 'self'\r\n\
         X-Content-Type-Options: nosniff\r\n\
         Cache-Control: no-store\r\n\
         Allow: GET, HEAD\r\n\
         Connection: close\r\n"
    )
}
