//! The tube rig, live through JACK.
