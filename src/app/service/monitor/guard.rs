//! Lets only the page's own user in.
//!
//! Any web site that they visit can send requests to this port, or point a name of its own at it.
//! On a network, so can anybody.

use std::net::IpAddr;
use std::sync::OnceLock;

use hyper::http::request::Parts;

use crate::error::{Error, Result};

/// Holds a token of the user's own choice, which a bookmark can keep.
pub const TOKEN_VARIABLE: &str = "WINDPULSE_TOKEN";
/// With letters that cannot be mistaken on a tablet, this is 80 bits.
const TOKEN_LENGTH: usize = 16;
const LETTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";

/// The password of a monitor beyond loopback. It lasts as long as the process.
pub fn token() -> Result<&'static str> {
    static TOKEN: OnceLock<Result<String>> = OnceLock::new();
    let make = || match std::env::var(TOKEN_VARIABLE) {
        Ok(own)
            if own.len() >= TOKEN_LENGTH && own.chars().all(|it| it.is_ascii_alphanumeric()) =>
        {
            Ok(own)
        }
        Ok(_) => Err(Error::usage(format!(
            "{TOKEN_VARIABLE} must be at least {TOKEN_LENGTH} letters and digits"
        ))),
        Err(_) => {
            let mut bytes = [0; TOKEN_LENGTH];
            getrandom::fill(&mut bytes)
                .map_err(|cause| Error::failed(cause).within("the monitor's token"))?;
            Ok(bytes
                .map(|byte| char::from(LETTERS[usize::from(byte) % LETTERS.len()]))
                .iter()
                .collect())
        }
    };
    TOKEN.get_or_init(make).as_deref().map_err(Clone::clone)
}

pub struct Guard {
    /// `None` on loopback.
    pub token: Option<&'static str>,
}

impl Guard {
    /// Why the request is refused, if it is. One that `is_public` needs no token.
    pub fn refusal(&self, request: &Parts, is_public: bool) -> Option<&'static str> {
        let header = |name| Some(request.headers.get(name)?.to_str().unwrap_or("?"));
        let Some(host) = header("host").filter(|host| self.is_ours(host)) else {
            return Some("This is not the monitor's address. Use the one that windpulse printed.");
        };
        // A link from elsewhere may open the page, and nothing else may come from there.
        let is_link = request.uri.path() == "/" && header("sec-fetch-mode") == Some("navigate");
        let is_own =
            header("sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"));
        if !(is_own || is_link)
            || header("origin").is_some_and(|it| it.strip_prefix("http://") != Some(host))
        {
            return Some("Other web sites may not use the monitor.");
        }
        let mut pairs = request.uri.query().unwrap_or("").split('&');
        let given = pairs
            .find_map(|pair| pair.strip_prefix("token="))
            .unwrap_or("");
        (!is_public && self.token.is_some_and(|token| !is_same(token, given))).then_some(
            "The token is missing or wrong. Use the whole address that windpulse printed.",
        )
    }

    /// Whether this `Host` is one that no web site can own.
    fn is_ours(&self, host: &str) -> bool {
        let name =
            (host.rsplit_once(':').filter(|_| !host.ends_with(']'))).map_or(host, |(name, _)| name);
        let (name, is_open) = (name.to_lowercase(), self.token.is_some());
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(number) => is_open || number.is_loopback(),
            Err(_) => {
                name == "localhost"
                    || (is_open && (name.ends_with(".local") || !name.contains('.')))
            }
        }
    }
}

/// Takes as long wherever the two differ.
fn is_same(token: &str, given: &str) -> bool {
    let difference = (token.bytes().zip(given.bytes())).fold(0, |sum, (a, b)| sum | (a ^ b));
    token.len() == given.len() && std::hint::black_box(difference) == 0
}
