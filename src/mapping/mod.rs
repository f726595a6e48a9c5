//! Features made ready to map: smoothed, scaled and calibrated.
