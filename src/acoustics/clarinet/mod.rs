//! The clarinet: its bore, holes and reed.
