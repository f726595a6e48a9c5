//! Scores of notes and gestures, played on a physical model.
