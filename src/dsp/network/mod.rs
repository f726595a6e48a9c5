//! A small fully connected network, for regressions that have no closed form.
//!
//! [`Network::evaluate`] never allocates, and costs about 1 µs for 10 000 weights. Training is
//! single-threaded, and depends on nothing but its seed and its examples.

mod product;
#[cfg(feature = "app")]
mod trainer;

use product::{LANES, Strided, add_product};
#[cfg(feature = "app")]
pub use trainer::Trainer;

/// Opens a stored network. The digit is the format's version.
const SIGNATURE: &[u8] = b"windpulse network 1\n";

/// An affine map.
#[derive(Clone, Debug)]
struct Layer {
    /// The number of outputs, a multiple of [`LANES`].
    width: usize,
    /// A row of `width` weights for each input, then a row of biases.
    values: Vec<f32>,
}

impl Layer {
    fn inputs(&self) -> usize {
        self.values.len() / self.width - 1
    }

    /// Maps each row of `input` to a row of `output`.
    fn apply(&self, input: &[f32], output: &mut [f32]) {
        let (weights, biases) = self.values.split_at(self.values.len() - self.width);
        for row in output.chunks_exact_mut(self.width) {
            row.copy_from_slice(biases);
        }
        let input = Strided {
            values: input,
            row_step: self.inputs(),
            column_step: 1,
        };
        add_product(output, input, weights, self.width);
    }
}

/// The smooth ramp between layers, and its slope. It needs no exponential, so it vectorises.
fn ramp(x: f32) -> (f32, f32) {
    let scale = (1.0 + x * x).sqrt().recip();
    let gate = 0.5 + 0.5 * x * scale;
    (x * gate, gate + 0.5 * x * scale * scale * scale)
}

/// What an output means that was trained as the error of another.
pub fn expected_error(output: f32) -> f32 {
    output.clamp(-4.0, 2.0).exp()
}

/// Affine layers with a smooth ramp between each and the next.
#[derive(Clone, Debug)]
pub struct Network {
    layers: Vec<Layer>,
    /// Each layer's latest output.
    outputs: Vec<Vec<f32>>,
}

impl Network {
    fn of(layers: Vec<Layer>) -> Self {
        let outputs = layers.iter().map(|layer| vec![0.0; layer.width]).collect();
        Self { layers, outputs }
    }

    /// The outputs for one input, followed by those that pad the last layer.
    pub fn evaluate<'a>(&'a mut self, input: &'a [f32]) -> &'a [f32] {
        let last = self.layers.len() - 1;
        let mut signal = input;
        for (depth, (layer, output)) in self.layers.iter().zip(&mut self.outputs).enumerate() {
            layer.apply(signal, output);
            if depth < last {
                output.iter_mut().for_each(|x| *x = ramp(*x).0);
            }
            signal = output;
        }
        signal
    }

    /// The network as a file: the signature, then for each layer its inputs and width (u16), a
    /// scale (f32), and its weights and biases in units of that scale (i16), all little-endian.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = SIGNATURE.to_vec();
        for layer in &self.layers {
            let largest = layer
                .values
                .iter()
                .fold(f32::EPSILON, |a, b| a.max(b.abs()));
            let scale = largest / f32::from(i16::MAX);
            bytes.extend((layer.inputs() as u16).to_le_bytes());
            bytes.extend((layer.width as u16).to_le_bytes());
            bytes.extend(scale.to_le_bytes());
            let steps = layer.values.iter().map(|x| (x / scale).round() as i16);
            bytes.extend(steps.flat_map(i16::to_le_bytes));
        }
        bytes
    }

    /// Reads what [`Self::to_bytes`] wrote; `None` for anything else.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut rest = bytes.strip_prefix(SIGNATURE)?;
        let mut layers: Vec<Layer> = Vec::new();
        while let Some((&[i0, i1, w0, w1, scale @ ..], body)) = rest.split_first_chunk::<8>() {
            let inputs = usize::from(u16::from_le_bytes([i0, i1]));
            let width = usize::from(u16::from_le_bytes([w0, w1]));
            let follows = layers.last().is_none_or(|before| before.width == inputs);
            if !follows || width == 0 || width % LANES != 0 {
                return None;
            }
            let (steps, after) = body.split_at_checked(2 * (inputs + 1) * width)?;
            let scale = f32::from_le_bytes(scale);
            let value = |&step: &[u8; 2]| scale * f32::from(i16::from_le_bytes(step));
            let values = steps.as_chunks().0.iter().map(value).collect();
            layers.push(Layer { width, values });
            rest = after;
        }
        (rest.is_empty() && !layers.is_empty()).then(|| Self::of(layers))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn learns_a_product_and_keeps_it_through_a_file() {
        let mut random = Rng::with_seed(1);
        let mut trainer = Trainer::new(Network::random(2, &[32, 32, 1], &mut random));
        for step in 0..1500 {
            let batch: Vec<f32> = (0..2 * 30).map(|_| 2.0 * random.f32() - 1.0).collect();
            let rate = 0.01 * (1.0 - step as f32 / 1500.0);
            trainer.step(&batch, rate, |example, output, slope| {
                slope[0] = output[0] - batch[2 * example] * batch[2 * example + 1];
            });
        }
        let mut network = Network::from_bytes(&trainer.finish().to_bytes()).unwrap();
        for (a, b) in [(0.5, 0.5), (-0.8, 0.6), (0.0, 0.9)] {
            let product = network.evaluate(&[a, b])[0];
            assert!((product - a * b).abs() < 0.01, "{a} × {b} gave {product}");
        }
    }

    #[test]
    fn refuses_a_file_cut_short() {
        let bytes = Network::random(3, &[16, 1], &mut Rng::with_seed(1)).to_bytes();
        assert!(Network::from_bytes(&bytes[..bytes.len() - 1]).is_none());
        assert!(Network::from_bytes(SIGNATURE).is_none());
    }
}
