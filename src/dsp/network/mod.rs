//! A small neural network and its training.
