//! Smoothing, scaling and MIDI.
