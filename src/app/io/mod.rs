//! Files and sockets: audio, CSV, OSC, MIDI and plots.

pub mod audio;
pub mod bell;
pub mod corpus;
pub mod csv;
pub mod guard;
pub mod kind;
pub mod measurement;
pub mod midi_file;
pub mod outputs;
pub mod plot;
pub mod setup;
pub mod table;
pub mod text_output;
pub mod truth;
pub mod whole_file;
