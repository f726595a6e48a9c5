//! The monitor page and its server.
