//! Complex numbers between the models' double precision and the analysis's single, and side by side.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use rustfft::num_complex::{Complex32, Complex64};

pub fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

pub fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}

/// The root of the harmonics' summed powers.
pub fn size(harmonics: &[Complex32]) -> f32 {
    harmonics
        .iter()
        .map(Complex32::norm_sqr)
        .sum::<f32>()
        .sqrt()
}

/// Complex numbers with their parts apart, so that the compiler works on several at once.
#[derive(Clone, Copy)]
pub struct Lanes<const N: usize> {
    pub re: [f32; N],
    pub im: [f32; N],
}

// Inlining gives each of these the vector instructions of its caller.
impl<const N: usize> Lanes<N> {
    pub const ZERO: Self = Self {
        re: [0.0; N],
        im: [0.0; N],
    };

    /// Any that are missing are zero.
    #[inline(always)]
    pub fn of(values: impl Iterator<Item = Complex32>) -> Self {
        let mut lanes = Self::ZERO;
        for (n, value) in (0..N).zip(values) {
            (lanes.re[n], lanes.im[n]) = (value.re, value.im);
        }
        lanes
    }

    /// `M` of them, from `start` on.
    #[inline(always)]
    pub fn window<const M: usize>(&self, start: usize) -> Lanes<M> {
        let (re, im) = (&self.re[start..][..M], &self.im[start..][..M]);
        Lanes {
            re: from_fn(|n| re[n]),
            im: from_fn(|n| im[n]),
        }
    }

    #[inline(always)]
    pub fn add_at(&mut self, index: usize, value: Complex32) {
        for n in 0..N {
            let here = if n as u32 == index as u32 { 1.0 } else { 0.0 };
            self.re[n] += here * value.re;
            self.im[n] += here * value.im;
        }
    }
}

impl<const N: usize> Add for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for n in 0..N {
            self.re[n] += other.re[n];
            self.im[n] += other.im[n];
        }
        self
    }
}

impl<const N: usize> Sub for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        for n in 0..N {
            self.re[n] -= other.re[n];
            self.im[n] -= other.im[n];
        }
        self
    }
}

impl<const N: usize> Mul for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let mut product = Self::ZERO;
        for n in 0..N {
            product.re[n] = self.re[n] * other.re[n] - self.im[n] * other.im[n];
            product.im[n] = self.re[n] * other.im[n] + self.im[n] * other.re[n];
        }
        product
    }
}

impl<const N: usize> Mul<Complex32> for Lanes<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex32) -> Self {
        self * Self {
            re: [factor.re; N],
            im: [factor.im; N],
        }
    }
}
