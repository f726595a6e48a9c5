//! One player's clarinet, reed and microphone, and the ways in which a sound check may correct them.

use rustfft::num_complex::Complex64;

use super::model::{Bore, Cane};
use crate::analysis::inverse::{Chain, Learnt};

/// A correction that a calibration holds, by name, with the standard deviation of each of its
/// values before any sound check. No value counts as further off than [`FURTHEST`] of those.
pub struct Freedom {
    pub name: &'static str,
    pub spreads: &'static [f64],
}

const FURTHEST: f64 = 4.0;

/// The logarithms of the reed's resonance, damping, swept air and softness over an ordinary
/// reed's, and the change in its `stopped`. Published reeds span about twice these.
pub const REED: Freedom = Freedom {
    name: "reed",
    spreads: &[0.2, 0.4, 0.4, 0.4, 0.15],
};
/// The logarithm of the usual ζ over the ordinary one.
pub const EMBOUCHURE: Freedom = Freedom {
    name: "embouchure",
    spreads: &[0.2],
};
/// In nepers a round trip: always, for each closing pressure, and for each kHz. Measured first
/// peaks, 27 to 36 times Z₀, set the first.
pub const LOSSES: Freedom = Freedom {
    name: "losses",
    spreads: &[0.005, 0.02, 0.02],
};
/// The turn of η at [`INHARMONICITY_HZ`], in radians. A mouthpiece's shape moves the upper
/// resonances so: the model misses the measured ones by 10 to 20 cents.
pub const INHARMONICITY: Freedom = Freedom {
    name: "inharmonicity",
    spreads: &[0.04, 0.06, 0.1],
};
const INHARMONICITY_HZ: [f64; 3] = [400.0, 800.0, 1300.0];
/// The player's body throws the upper harmonics forward, as a baffle does: the logarithms of that
/// step's height, and of its middle over [`BAFFLE_HZ`]. A whole baffle doubles the pressure.
pub const BAFFLE: Freedom = Freedom {
    name: "baffle",
    spreads: &[0.35, 0.4],
};
/// Where a quarter of the wavelength is half the width of a chest.
const BAFFLE_HZ: f64 = 450.0;
/// How far the flow's pulse lags the reed's law at [`LAG_HZ`], in radians; it falls with the
/// square of the pitch. The real anechoic notes need −0.27, a lead, and no model here says why.
pub const LAG: Freedom = Freedom {
    name: "lag",
    spreads: &[0.25],
};
const LAG_HZ: f64 = 165.0;
/// For each hole, its shift in metres and the logarithm of its radius over the nominal one. The two
/// measured clarinets differ from their mean by 1.2 mm and 5 %, RMS.
pub const HOLE_POSITIONS: Freedom = Freedom {
    name: "hole_positions",
    spreads: &[0.0015],
};
pub const HOLE_RADII: Freedom = Freedom {
    name: "hole_radii",
    spreads: &[0.07],
};
/// The logarithm of the level at the input for one closing pressure in the bore, and its scatter.
pub const GAIN: &str = "gain";
/// The sound check's median misfit at the lowest harmonics.
pub const MISFIT: &str = "misfit";
/// How sharp each note of the scale was played, in cents.
pub const TUNING: &str = "tuning";

impl Freedom {
    /// The last spread serves for any further values.
    pub fn spread(&self, index: usize) -> f64 {
        self.spreads[index.min(self.spreads.len() - 1)]
    }

    fn of(&self, learnt: &Learnt, index: usize) -> f64 {
        let furthest = FURTHEST * self.spread(index);
        (learnt.correction(self.name, index)).clamp(-furthest, furthest)
    }
}

/// The level at the input for a wave of one closing pressure, as a logarithm.
#[derive(Clone, Copy)]
pub struct Gain {
    pub mean: f64,
    pub spread: f64,
}

#[derive(Clone)]
pub struct Rig {
    pub bore: Bore,
    pub chain: Chain,
    pub cane: Cane,
    /// The player's usual ζ.
    pub embouchure: f64,
    pub gain: Option<Gain>,
    /// The doubt in the chain's phase at 150 Hz, in radians.
    pub chain_doubt: f64,
    /// The doubt in one note's round-trip loss, in nepers.
    pub loss_doubt: f64,
    /// How many times its usual error the guess from the brightness may be off.
    pub guess_doubt: f64,
    extra_loss: f64,
    loss_per_khz: f64,
    inharmonicity: [f64; 3],
    baffle: [f64; 2],
    lag: f64,
}

impl Rig {
    /// A real instrument on a stage, with no sound check. Real harmonic levels call for ζ between
    /// 0.1 and 0.3, and stage microphones turn 150 Hz by 20° to 120°.
    pub fn usual(bore: Bore) -> Self {
        Self {
            bore,
            chain: Chain::USUAL,
            cane: Cane::ORDINARY,
            embouchure: 0.22,
            gain: None,
            chain_doubt: 0.6,
            loss_doubt: 0.015,
            guess_doubt: 1.5,
            extra_loss: 0.0,
            loss_per_khz: 0.0,
            inharmonicity: [0.0; 3],
            baffle: [0.0; 2],
            lag: 0.0,
        }
    }

    /// A simulation: no microphone to speak of, and the ζ of the papers.
    pub fn ideal(bore: Bore) -> Self {
        Self {
            chain: Chain::FLAT,
            embouchure: 0.29,
            chain_doubt: 0.15,
            guess_doubt: 3.0,
            loss_doubt: 0.004,
            ..Self::usual(bore)
        }
    }

    pub fn corrected(mut self, learnt: &Learnt) -> Self {
        self.chain = learnt.chain;
        self.bore.place(learnt.microphone);
        let reed = |index| REED.of(learnt, index);
        self.cane.resonance_hz *= reed(0).exp();
        self.cane.damping *= reed(1).exp();
        self.cane.swept_seconds *= reed(2).exp();
        self.cane.softness *= reed(3).exp();
        self.cane.stopped = (self.cane.stopped + reed(4)).min(1.0);
        self.embouchure *= EMBOUCHURE.of(learnt, 0).exp();
        let clarinet = &mut self.bore.clarinet;
        self.extra_loss = LOSSES.of(learnt, 0).max(-clarinet.loss);
        clarinet.jet_loss = (clarinet.jet_loss + LOSSES.of(learnt, 1)).max(0.0);
        for (index, hole) in clarinet.holes.iter_mut().enumerate() {
            hole.position += HOLE_POSITIONS.of(learnt, index);
            hole.radius *= HOLE_RADII.of(learnt, index).exp();
        }
        self.loss_per_khz = LOSSES.of(learnt, 2).max(-0.02);
        self.guess_doubt = 1.0;
        self.inharmonicity = std::array::from_fn(|index| INHARMONICITY.of(learnt, index));
        self.baffle = [0, 1].map(|index| BAFFLE.of(learnt, index));
        self.lag = LAG.of(learnt, 0);
        let [mean, spread] = [0, 1].map(|index| learnt.correction(GAIN, index));
        self.gain = (spread > 0.0).then(|| Gain {
            mean: mean.clamp(-30.0, 30.0),
            spread: spread.clamp(0.02, 3.0),
        });
        (self.chain_doubt, self.loss_doubt) = (0.02, 0.005);
        self
    }

    /// What the player's body and the recording chain do to the sound.
    pub fn colour(&self, hz: f64) -> Complex64 {
        let [height, middle] = self.baffle;
        let corner =
            |side: f64| Complex64::new(1.0, hz / BAFFLE_HZ * (side * height - middle).exp());
        self.chain.at(hz) * corner(0.5) / corner(-0.5) * (-0.5 * height).exp()
    }

    /// The logarithm of what η gains at `hz` beyond the bore's own, on a note of `f0` Hz. The
    /// fundamental is not turned, since the model is stretched to be in tune there.
    pub fn loop_correction(&self, hz: f64, f0: f64) -> (f64, f64) {
        let turn = |hz: f64| {
            let mut before = (0.0, 0.0);
            for (knot, turn) in INHARMONICITY_HZ.into_iter().zip(self.inharmonicity) {
                if hz < knot {
                    return before.1 + (turn - before.1) * (hz - before.0) / (knot - before.0);
                }
                before = (knot, turn);
            }
            before.1
        };
        (
            -self.extra_loss - self.loss_per_khz * hz / 1000.0,
            turn(hz) - turn(f0) * hz / f0,
        )
    }

    /// How far the flow's fundamental lags the reed's law, in radians.
    pub fn lag(&self, f0: f64) -> f64 {
        self.lag * (LAG_HZ / f0).powi(2)
    }
}
