//! The application: everything that touches a file, socket, thread or clock.

pub mod cli;
mod config;
mod evaluate;
mod io;
mod mapping;
mod measure;
mod service;
mod synth;
