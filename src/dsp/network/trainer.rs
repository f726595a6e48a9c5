//! Back-propagation, with Kingma & Ba's Adam for the steps.

use fastrand::Rng;

use super::product::{LANES, Strided, add_product};
use super::{Layer, Network, ramp};

/// How much of the running mean of a slope, and of its square, each step keeps.
const MEMORY: (f32, f32) = (0.9, 0.995);
/// Shrinks every weight a little each step, relative to the learning rate.
const WEIGHT_DECAY: f32 = 0.02;

impl Network {
    /// An untrained network. Each of `widths`, of which the last is the number of outputs, is
    /// rounded up to a multiple of 16.
    pub fn random(inputs: usize, widths: &[usize], random: &mut Rng) -> Self {
        let mut inputs = inputs;
        let layers = widths.iter().map(|width| {
            let width = width.next_multiple_of(LANES);
            let reach = (4.0 / inputs as f32).sqrt();
            let mut values: Vec<f32> = (0..inputs * width)
                .map(|_| reach * (2.0 * random.f32() - 1.0))
                .collect();
            values.resize((inputs + 1) * width, 0.0);
            inputs = width;
            Layer { width, values }
        });
        Self::of(layers.collect())
    }
}

/// What training keeps for one layer.
#[derive(Default)]
struct LayerState {
    /// For each example of the batch: the layer's output, the ramp's slope there, and the
    /// loss's slope against the output before the ramp.
    output: Vec<f32>,
    ramp_slope: Vec<f32>,
    gradient: Vec<f32>,
    /// For each weight: the loss's slope, its running mean, and that of its square.
    slope: Vec<f32>,
    mean: Vec<f32>,
    square: Vec<f32>,
}

impl LayerState {
    /// Finds the loss's slope against each of the layer's weights and biases.
    fn weigh(&mut self, layer: &Layer, input: &[f32]) {
        self.slope.clear();
        self.slope.resize(layer.values.len(), 0.0);
        let (weights, biases) = self.slope.split_at_mut(layer.inputs() * layer.width);
        let transposed = Strided {
            values: input,
            row_step: 1,
            column_step: layer.inputs(),
        };
        add_product(weights, transposed, &self.gradient, layer.width);
        for row in self.gradient.chunks_exact(layer.width) {
            biases.iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
        }
    }

    /// Hands the gradient against `layer`'s output to the layer before it.
    fn pass_back(&self, layer: &Layer, before: &mut Self) {
        let inputs = layer.inputs();
        let mut transposed = Vec::with_capacity(inputs * layer.width);
        for output in 0..layer.width {
            transposed.extend((0..inputs).map(|input| layer.values[input * layer.width + output]));
        }
        let gradient = Strided {
            values: &self.gradient,
            row_step: layer.width,
            column_step: 1,
        };
        add_product(&mut before.gradient, gradient, &transposed, inputs);
        for (gradient, slope) in before.gradient.iter_mut().zip(&before.ramp_slope) {
            *gradient *= slope;
        }
    }

    fn descend(&mut self, layer: &mut Layer, rate: f32, steps: i32) {
        self.mean.resize(layer.values.len(), 0.0);
        self.square.resize(layer.values.len(), 0.0);
        let stride = rate * (1.0 - MEMORY.1.powi(steps)).sqrt() / (1.0 - MEMORY.0.powi(steps));
        let history = self.mean.iter_mut().zip(&mut self.square);
        for ((value, slope), (mean, square)) in
            layer.values.iter_mut().zip(&self.slope).zip(history)
        {
            *mean += (1.0 - MEMORY.0) * (slope - *mean);
            *square += (1.0 - MEMORY.1) * (slope * slope - *square);
            *value -= stride * *mean / (square.sqrt() + 1e-8) + rate * WEIGHT_DECAY * *value;
        }
    }
}

/// Fits a [`Network`] to batches of examples under a loss of the caller's choice.
pub struct Trainer {
    network: Network,
    states: Vec<LayerState>,
    steps: i32,
}

impl Trainer {
    /// Starts from `network`.
    pub fn new(network: Network) -> Self {
        let states = network
            .layers
            .iter()
            .map(|_| LayerState::default())
            .collect();
        Self {
            network,
            states,
            steps: 0,
        }
    }

    /// One step of size `rate` on a batch, whose inputs follow one another in `batch`.
    ///
    /// `loss` gets an example's index and the network's outputs for it, and writes the loss's
    /// slope against each output; what it leaves alone is zero.
    pub fn step(
        &mut self,
        batch: &[f32],
        rate: f32,
        mut loss: impl FnMut(usize, &[f32], &mut [f32]),
    ) {
        self.forward(batch);
        let layers = &mut self.network.layers;
        let last = layers.len() - 1;
        let LayerState {
            output, gradient, ..
        } = &mut self.states[last];
        let width = layers[last].width;
        for (example, slope) in gradient.chunks_exact_mut(width).enumerate() {
            loss(example, &output[example * width..][..width], slope);
        }
        self.steps += 1;
        for (depth, layer) in layers.iter_mut().enumerate().rev() {
            let (earlier, later) = self.states.split_at_mut(depth);
            let state = &mut later[0];
            state.weigh(layer, earlier.last().map_or(batch, |before| &before.output));
            if let Some(before) = earlier.last_mut() {
                state.pass_back(layer, before);
            }
            state.descend(layer, rate, self.steps);
        }
    }

    /// The trained network.
    pub fn finish(self) -> Network {
        self.network
    }

    fn forward(&mut self, batch: &[f32]) {
        let layers = &self.network.layers;
        let examples = batch.len() / layers[0].inputs();
        let mut signal = batch;
        for (depth, (layer, state)) in layers.iter().zip(&mut self.states).enumerate() {
            let size = examples * layer.width;
            state.output.resize(size, 0.0);
            state.ramp_slope.resize(size, 0.0);
            state.gradient.clear();
            state.gradient.resize(size, 0.0);
            layer.apply(signal, &mut state.output);
            if depth + 1 < layers.len() {
                for (x, slope) in state.output.iter_mut().zip(&mut state.ramp_slope) {
                    (*x, *slope) = ramp(*x);
                }
            }
            signal = &state.output;
        }
    }
}
