//! The microphone and its preamplifier, as one minimum-phase filter.

use rustfft::num_complex::Complex64;

/// A low cut of up to fourth order and a presence peak, with a gain of 1 between them.
///
/// A low cut turns phase long before it changes level: second order at 100 Hz turns a clarinet's
/// lowest fundamental by 60°.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chain {
    /// Two second-order high-pass sections, each a corner in Hz and a Q. A low Q stands for a
    /// first-order slope, and a low corner for no section.
    pub low_cut: [[f64; 2]; 2],
    pub presence_hz: f64,
    pub presence_db: f64,
}

impl Chain {
    /// A measuring microphone.
    pub const FLAT: Self = Self {
        low_cut: [[1.0, 0.7]; 2],
        presence_hz: 5000.0,
        presence_db: 0.0,
    };
    /// Midway between that and a stage microphone with its low cut in.
    pub const USUAL: Self = Self {
        low_cut: [[50.0, 0.75], [20.0, 0.75]],
        presence_hz: 5200.0,
        presence_db: 2.0,
    };
    /// How many numbers a fit has to find.
    pub const PARAMETERS: usize = 6;
    const PRESENCE_Q: f64 = 1.0;

    /// The chain that lies these standard deviations from [`Self::USUAL`]. Two of them reach from
    /// no low cut to one of fourth order at 120 Hz.
    pub fn from_deviations(x: &[f64]) -> Self {
        let [first, second] = Self::USUAL.low_cut;
        let ratio = |at: usize, spread: f64| (spread * x[at].clamp(-5.0, 3.0)).exp();
        Self {
            low_cut: [
                [first[0] * ratio(0, 0.7), first[1] * ratio(1, 0.35)],
                [second[0] * ratio(2, 1.0), second[1] * ratio(3, 0.35)],
            ],
            presence_hz: Self::USUAL.presence_hz * ratio(4, 0.2),
            presence_db: Self::USUAL.presence_db + 3.0 * x[5].clamp(-5.0, 5.0),
        }
    }

    /// The way back from [`Self::from_deviations`].
    pub fn deviations(&self) -> [f64; Self::PARAMETERS] {
        let values = |chain: Self| {
            let [[first, first_q], [second, second_q]] = chain.low_cut;
            let [a, b, c, d, e] =
                [first, first_q, second, second_q, chain.presence_hz].map(f64::ln);
            [a, b, c, d, e, chain.presence_db]
        };
        let one = Self::from_deviations(&[1.0; Self::PARAMETERS]);
        let [own, usual, one] = [*self, Self::USUAL, one].map(values);
        std::array::from_fn(|n| (own[n] - usual[n]) / (one[n] - usual[n]))
    }

    pub fn at(&self, hz: f64) -> Complex64 {
        let resonance = |ratio: f64, q: f64| Complex64::new(1.0 - ratio * ratio, ratio / q);
        let [first, second] =
            (self.low_cut).map(|[corner, q]| -(hz / corner).powi(2) / resonance(hz / corner, q));
        let (ratio, root) = (hz / self.presence_hz, 10f64.powf(self.presence_db / 40.0));
        first * second * resonance(ratio, Self::PRESENCE_Q / root)
            / resonance(ratio, Self::PRESENCE_Q * root)
    }

    /// Whether it is a filter at all.
    pub fn is_possible(&self) -> bool {
        let section = |&[hz, q]: &[f64; 2]| (0.01..=2e3).contains(&hz) && (0.05..=5.0).contains(&q);
        self.low_cut.iter().all(section)
            && (500.0..=2e4).contains(&self.presence_hz)
            && self.presence_db.abs() <= 24.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_butterworth_low_cut_and_a_peak_have_their_textbook_values() {
        let chain = Chain {
            low_cut: [[100.0, 0.5412], [100.0, 1.3066]],
            presence_hz: 5000.0,
            presence_db: 6.0,
        };
        // Fourth order: 3 dB down and half a turn at the corner, and 24 dB down an octave below.
        assert!((chain.at(100.0) + 0.5f64.sqrt()).norm() < 0.02);
        assert!((chain.at(50.0).norm() - 1.0 / 257f64.sqrt()).abs() < 1e-3);
        assert!((chain.at(5000.0).norm() - 1.995).abs() < 0.01);
    }
}
