//! The built-in clarinets, which need no parser. The files in `config/instruments` say where each
//! figure comes from, and a test keeps the two equal.

use super::{Clarinet, Fingering, Hole, Pad};
use crate::acoustics::duct::BesselHorn;

/// A hole's position, radius, chimney, pad and bore, with 0 for none.
type HoleRow = [f64; 5];
/// A fingering's note, partial and pads.
type FingeringRow = (u8, u8, &'static str);

impl Clarinet {
    pub fn in_b_flat() -> Self {
        Self {
            format: 2,
            bore_radius: 0.0075,
            bore_length: 0.5268,
            vent_resistance: 0.02,
            loss: 0.02,
            jet_loss: 0.1,
            holes: holes(BOEHM_HOLES),
            fingerings: fingerings(BOEHM_FINGERINGS),
            bell: BesselHorn {
                length: 0.11,
                throat_radius: 0.0092,
                mouth_radius: 0.0303,
                flare: 3.1,
            },
        }
    }

    pub fn in_a() -> Self {
        let mut clarinet = Self::in_b_flat();
        (clarinet.bore_length, clarinet.bell.length) = (0.5589, 0.117);
        for (hole, &position) in clarinet.holes.iter_mut().zip(POSITIONS_IN_A) {
            hole.position = position;
        }
        clarinet.fingerings.iter_mut().for_each(|it| it.note -= 1);
        clarinet
    }

    /// An idealised one, as simulations use.
    pub fn regular() -> Self {
        Self {
            format: 1,
            bore_radius: 0.0074,
            bore_length: 0.485,
            vent_resistance: 0.02,
            loss: 0.0,
            jet_loss: 0.0,
            holes: holes(REGULAR_HOLES),
            fingerings: fingerings(REGULAR_FINGERINGS),
            bell: BesselHorn {
                length: 0.145,
                throat_radius: 0.0074,
                mouth_radius: 0.03,
                flare: 0.6,
            },
        }
    }
}

fn holes(rows: &[HoleRow]) -> Vec<Hole> {
    let hole = |&[position, radius, chimney, pad, bore]: &HoleRow| Hole {
        position,
        radius,
        chimney,
        pad: (pad > 0.0).then_some(pad),
        bore: (bore > 0.0).then_some(bore),
    };
    rows.iter().map(hole).collect()
}

fn fingerings(rows: &[FingeringRow]) -> Vec<Fingering> {
    let fingering = |&(note, partial, letters): &FingeringRow| Fingering {
        note,
        partial,
        pads: letters.chars().filter_map(Pad::of).collect(),
    };
    rows.iter().map(fingering).collect()
}

const BOEHM_HOLES: &[HoleRow] = &[
    [0.1268, 0.00153, 0.0125, 0.0025, 0.0000],
    [0.1398, 0.00245, 0.0068, 0.0026, 0.0000],
    [0.1662, 0.00303, 0.0065, 0.0018, 0.0000],
    [0.1756, 0.00270, 0.0069, 0.0023, 0.0000],
    [0.1866, 0.00260, 0.0068, 0.0039, 0.0000],
    [0.2027, 0.00245, 0.0052, 0.0026, 0.0000],
    [0.2116, 0.00387, 0.0107, 0.0000, 0.0000],
    [0.2151, 0.00260, 0.0069, 0.0025, 0.0000],
    [0.2254, 0.00260, 0.0089, 0.0000, 0.0000],
    [0.2437, 0.00260, 0.0069, 0.0024, 0.0000],
    [0.2583, 0.00335, 0.0088, 0.0000, 0.0000],
    [0.2605, 0.00300, 0.0068, 0.0027, 0.0000],
    [0.2612, 0.00300, 0.0066, 0.0021, 0.0000],
    [0.2803, 0.00385, 0.0070, 0.0000, 0.0000],
    [0.2926, 0.00260, 0.0069, 0.0030, 0.0000],
    [0.3204, 0.00408, 0.0062, 0.0026, 0.0000],
    [0.3363, 0.00435, 0.0085, 0.0000, 0.0000],
    [0.3406, 0.00400, 0.0064, 0.0025, 0.0000],
    [0.3611, 0.00413, 0.0083, 0.0000, 0.0000],
    [0.3838, 0.00460, 0.0083, 0.0000, 0.0000],
    [0.4154, 0.00535, 0.0054, 0.0031, 0.0075],
    [0.4418, 0.00615, 0.0054, 0.0030, 0.0076],
    [0.4746, 0.00585, 0.0052, 0.0037, 0.0079],
    [0.5106, 0.00592, 0.0049, 0.0037, 0.0087],
];

const POSITIONS_IN_A: &[f64] = &[
    0.1351, 0.1489, 0.1769, 0.1868, 0.1984, 0.2155, 0.2249, 0.2286, 0.2396, 0.2590, 0.2744, 0.2767,
    0.2775, 0.2977, 0.3107, 0.3402, 0.3571, 0.3616, 0.3833, 0.4074, 0.4409, 0.4688, 0.5035, 0.5417,
];

const BOEHM_FINGERINGS: &[FingeringRow] = &[
    (50, 1, "xxxxxxxxxxxxxxxxxxxxxxxx"),
    (51, 1, "xxxxxxxxxxxxxxxxxxxxxxxo"),
    (52, 1, "xxxxxxxxxxxxxxxxxxxxxxoo"),
    (53, 1, "xxxxxxxxxxxxxxxxxxxxxoxo"),
    (54, 1, "xxxxxxxxxxxxxxxxxxxxooxo"),
    (55, 1, "xxxxxxxxxxxxxxxxxxxoxoxo"),
    (56, 1, "xxxxxxxxxxxxxxxxxxooxoxo"),
    (57, 1, "xxxxxxxxxxxxxxxxoxxoxoxo"),
    (57, 1, "xxxxxxxxxxxxxxxxxoooxoxo"),
    (58, 1, "xxxxxxxxxxxxxxxooxooxoxo"),
    (59, 1, "xxxxxxxxxxxxxxoooxooxoxo"),
    (60, 1, "xxxxxxxxxxxxxoxooxooxoxo"),
    (61, 1, "xxxxxxxxxxxoxoxooxooxoxo"),
    (61, 1, "xxxxxxxxxxxxooxooxooxoxo"),
    (62, 1, "xxxxxxxxxooxxoxooxooxoxo"),
    (63, 1, "xxxxxxxxoooxxoxooxooxoxo"),
    (64, 1, "xxxxxxoxxooxxoxooxooxoxo"),
    (64, 1, "xxxxxxxoooooxoxooxooxoxo"),
    (65, 1, "xxxxxooxoooxxoxooxooxoxo"),
    (66, 1, "xxxxoooxoooxxoxooxooxoxo"),
    (67, 1, "xxxooooxoooxxoxooxooxoxo"),
    (68, 1, "oxxooooxoooxxoxooxooxoxo"),
    (68, 1, "xxoooooxoooxxoxooxooxoxo"),
    (69, 2, "oxxxxxxxxxxxxxxxxxxxxxxx"),
    (70, 2, "oxxxxxxxxxxxxxxxxxxxxxxo"),
    (71, 2, "oxxxxxxxxxxxxxxxxxxxxxoo"),
    (72, 2, "oxxxxxxxxxxxxxxxxxxxxoxo"),
    (73, 2, "oxxxxxxxxxxxxxxxxxxxooxo"),
    (74, 2, "oxxxxxxxxxxxxxxxxxxoxoxo"),
    (75, 2, "oxxxxxxxxxxxxxxxxxooxoxo"),
    (76, 2, "oxxxxxxxxxxxxxxxoxxoxoxo"),
    (76, 2, "oxxxxxxxxxxxxxxxxoooxoxo"),
    (77, 2, "oxxxxxxxxxxxxxxooxooxoxo"),
    (78, 2, "oxxxxxxxxxxxxxoooxooxoxo"),
    (79, 2, "oxxxxxxxxxxxxoxooxooxoxo"),
    (80, 2, "oxxxxxxxxxxoxoxooxooxoxo"),
    (80, 2, "oxxxxxxxxxoxxoxxxxooxoxo"),
    (81, 2, "oxxxxxxxxooxxoxooxooxoxo"),
    (82, 2, "oxxxxxxxoooxxoxooxooxoxo"),
    (83, 3, "oxxxxxxxoxxxxxxxxxxoxoxo"),
    (84, 3, "oxxxxxxxoxxxxxxxxxooooxo"),
    (85, 3, "oxxxxxxxoxxxxxxxxoooooxo"),
    (86, 3, "oxxxxxxxoxxxxxxooxooooxo"),
    (87, 3, "oxxxxxxxoxxxxxoooxooooxo"),
    (88, 3, "oxxxxxxxoxxxxoxooxooooxo"),
    (89, 3, "oxxxxxxxoxxxxoxxxxxoooxo"),
    (90, 3, "oxxxxxxxoooxxooooxooxxoo"),
    (91, 3, "oxxxxxxxxxxxxxxxoxoxxxoo"),
    (92, 3, "oxxxxxxxoxxxxxxooxooxxoo"),
    (93, 3, "oxxxxxxxoxxxxooooxooxxoo"),
];

const REGULAR_HOLES: &[HoleRow] = &[
    [0.1400, 0.00150, 0.0125, 0.0000, 0.0000],
    [0.1707, 0.00300, 0.0070, 0.0000, 0.0000],
    [0.1834, 0.00310, 0.0068, 0.0000, 0.0000],
    [0.1975, 0.00330, 0.0066, 0.0000, 0.0000],
    [0.2114, 0.00340, 0.0065, 0.0000, 0.0000],
    [0.2260, 0.00360, 0.0063, 0.0000, 0.0000],
    [0.2442, 0.00370, 0.0061, 0.0000, 0.0000],
    [0.2605, 0.00390, 0.0059, 0.0000, 0.0000],
    [0.2770, 0.00400, 0.0058, 0.0000, 0.0000],
    [0.2949, 0.00420, 0.0056, 0.0000, 0.0000],
    [0.3134, 0.00430, 0.0054, 0.0000, 0.0000],
    [0.3334, 0.00450, 0.0052, 0.0000, 0.0000],
    [0.3541, 0.00460, 0.0051, 0.0000, 0.0000],
    [0.3767, 0.00480, 0.0049, 0.0000, 0.0000],
    [0.4004, 0.00490, 0.0047, 0.0000, 0.0000],
    [0.4260, 0.00510, 0.0045, 0.0000, 0.0000],
    [0.4529, 0.00520, 0.0044, 0.0000, 0.0000],
    [0.4820, 0.00540, 0.0042, 0.0000, 0.0000],
    [0.5125, 0.00550, 0.0040, 0.0000, 0.0000],
];

const REGULAR_FINGERINGS: &[FingeringRow] = &[
    (50, 1, "xxxxxxxxxxxxxxxxxxx"),
    (51, 1, "xxxxxxxxxxxxxxxxxxo"),
    (52, 1, "xxxxxxxxxxxxxxxxxoo"),
    (53, 1, "xxxxxxxxxxxxxxxxooo"),
    (54, 1, "xxxxxxxxxxxxxxxoooo"),
    (55, 1, "xxxxxxxxxxxxxxooooo"),
    (56, 1, "xxxxxxxxxxxxxoooooo"),
    (57, 1, "xxxxxxxxxxxxooooooo"),
    (58, 1, "xxxxxxxxxxxoooooooo"),
    (59, 1, "xxxxxxxxxxooooooooo"),
    (60, 1, "xxxxxxxxxoooooooooo"),
    (61, 1, "xxxxxxxxooooooooooo"),
    (62, 1, "xxxxxxxoooooooooooo"),
    (63, 1, "xxxxxxooooooooooooo"),
    (64, 1, "xxxxxoooooooooooooo"),
    (65, 1, "xxxxooooooooooooooo"),
    (66, 1, "xxxoooooooooooooooo"),
    (67, 1, "xxooooooooooooooooo"),
    (68, 1, "xoooooooooooooooooo"),
    (69, 2, "oxxxxxxxxxxxxxxxxxx"),
    (70, 2, "oxxxxxxxxxxxxxxxxxo"),
    (71, 2, "oxxxxxxxxxxxxxxxxoo"),
    (72, 2, "oxxxxxxxxxxxxxxxooo"),
    (73, 2, "oxxxxxxxxxxxxxxoooo"),
    (74, 2, "oxxxxxxxxxxxxxooooo"),
    (75, 2, "oxxxxxxxxxxxxoooooo"),
    (76, 2, "oxxxxxxxxxxxooooooo"),
    (77, 2, "oxxxxxxxxxxoooooooo"),
    (78, 2, "oxxxxxxxxxooooooooo"),
    (79, 2, "oxxxxxxxxoooooooooo"),
    (80, 2, "oxxxxxxxooooooooooo"),
    (81, 2, "oxxxxxxoooooooooooo"),
    (82, 2, "oxxxxxooooooooooooo"),
    (83, 3, "oxxxxxhxxxxxxxooooo"),
    (84, 3, "oxxxxhxxxxxxxoooooo"),
    (85, 3, "oxxxxhxxxxxxooooooo"),
    (86, 3, "oxxxoxxxxxxoooooooo"),
    (87, 3, "oxhxxxxxxxooooooooo"),
    (88, 3, "ohxxxxxxxoooooooooo"),
    (89, 3, "oxxhxxxxooooooooooo"),
    (90, 3, "oxxxhxxoooooooooooo"),
    (91, 3, "oxxhxxooooooooooooo"),
    (92, 3, "ooxxxoooooooooooooo"),
    (93, 3, "oxxoooooooooooooooo"),
    (94, 3, "oxooooooooooooooooo"),
];
