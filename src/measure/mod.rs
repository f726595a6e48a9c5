//! The tube rig: sweeps, arrivals and bell filters.
