//! The thermal model over one control period, and its pruning.

use std::fmt;
use std::str::FromStr;

use super::Chip;
use super::thermal::Network;
use crate::files::parse_number;
use crate::solver::limits::MAX_ENTRIES;
use crate::solver::sparse::{Csc, Triplet};
use crate::{Error, Result};

/// Couplings smaller than this are dropped, unless the continuous model has them. Zero drops nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cutoff(pub f64);

impl Cutoff {
    pub const NONE: Self = Self(0.0);
    pub const PAPER: Self = Self(0.005);
}

impl FromStr for Cutoff {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::NONE);
        }
        let value = parse_number(text).ok().filter(|value| (0.0..=1.0).contains(value));
        value.map(Self).ok_or_else(|| "expected a number from 0 to 1, or `none`".into())
    }
}

impl fmt::Display for Cutoff {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if *self == Self::NONE { formatter.write_str("none") } else { self.0.fmt(formatter) }
    }
}

/// θ⁺ = Aθ + B·P for a power that is constant over the period; θ is the rise over ambient in K, and P is in W.
#[derive(Debug, Clone)]
pub(crate) struct DiscreteModel {
    pub a: Csc,
    pub b: Csc,
}

impl DiscreteModel {
    /// The exact discretisation, pruned.
    ///
    /// What a row of A loses goes to its diagonal. The row's sum stays, so the error grows with the
    /// differences between neighbours, a few kelvin, and not with their 60 K over ambient.
    pub fn new(chip: &Chip, cutoff: Cutoff) -> Result<Self> {
        let network = chip.network();
        let (states, elements) = (chip.shape.states(), chip.shape.elements());
        let propagator = Propagator::new(&network, chip.constants.period_s);
        let (mut a, mut b): (Vec<Triplet>, Vec<Triplet>) = Default::default();
        let mut diagonal = vec![0.0; states];
        for (j, (response, integral)) in propagator.columns().enumerate() {
            for (i, value) in response.into_iter().enumerate() {
                if i != j && (value >= cutoff.0 && value > 0.0 || network.a.rows_of(j).binary_search(&i).is_ok()) {
                    a.push((i, j, value));
                } else {
                    diagonal[i] += value;
                }
            }
            if j < elements {
                let heating = integral.iter().enumerate().map(|(i, value)| (i, j, value / network.heat_capacity[j]));
                b.extend(heating.filter(|&(i, _, value)| i == j || value >= cutoff.0 && value > 0.0));
            }
            if (a.len() + b.len()) * chip.shape.horizon > MAX_ENTRIES {
                let cause = format!("with cutoff {cutoff} the problem has over {MAX_ENTRIES} non-zeros, the limit");
                return Err(Error::new(format!("{}: {cause}", chip.shape)));
            }
        }
        a.extend(diagonal.into_iter().enumerate().map(|(i, value)| (i, i, value)));
        Ok(Self { a: Csc::from_triplets(states, states, a), b: Csc::from_triplets(states, elements, b) })
    }

    pub fn step(&self, rise: &[f64], power_w: &[f64]) -> Vec<f64> {
        self.a.times(rise).into_iter().zip(self.b.times(power_w)).map(|(free, forced)| free + forced).collect()
    }
}

/// Columns of e^(At) and of its integral, by uniformisation: with M = I + A/λ, e^(At) = Σ Poisson(k; λt) Mᵏ.
///
/// No term is negative, so nothing cancels, and a column needs only sparse products. A dense matrix
/// exponential would take cubic time and quadratic memory for a model that is sparse again once pruned.
struct Propagator {
    /// The transpose of M, so that a row's sum stays in registers.
    m_by_row: Csc,
    /// The weight of Mᵏ in the exponential and in its integral.
    weights: Vec<(f64, f64)>,
}

impl Propagator {
    fn new(network: &Network, period_s: f64) -> Self {
        let (rate, size) = (network.fastest_rate(), network.a.rows);
        let scaled = network.a.triplets().map(|(i, j, value)| (i, j, value / rate));
        let m = Csc::from_triplets(size, size, scaled.chain((0..size).map(|i| (i, i, 1.0))));
        let mean = rate * period_s;
        let mut poisson = vec![libm::exp(-mean)];
        while poisson.len() as f64 <= mean + 4.0 || poisson[poisson.len() - 1] > 1e-19 {
            poisson.push(poisson[poisson.len() - 1] * mean / poisson.len() as f64);
        }
        let weights = (0..poisson.len()).map(|k| (poisson[k], poisson[k + 1..].iter().sum::<f64>() / rate)).collect();
        Self { m_by_row: m.transposed(), weights }
    }

    /// Each column of the exponential, with that of its integral.
    fn columns(&self) -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
        let of_block = |first| {
            let (response, integral) = self.block(first);
            let column = |block: &[Lanes], lane: usize| block.iter().map(|row| row[lane]).collect();
            (0..LANES).map(move |lane| (column(&response, lane), column(&integral, lane)))
        };
        (0..self.m_by_row.rows).step_by(LANES).flat_map(of_block).take(self.m_by_row.rows)
    }

    fn block(&self, first: usize) -> (Vec<Lanes>, Vec<Lanes>) {
        let zeros = vec![[0.0; LANES]; self.m_by_row.rows];
        let (mut term, mut next, mut response, mut integral) = (zeros.clone(), zeros.clone(), zeros.clone(), zeros);
        term[first..].iter_mut().zip(0..LANES).for_each(|(row, lane)| row[lane] = 1.0);
        for &(in_response, in_integral) in &self.weights {
            for (i, row) in term.iter().enumerate() {
                add_scaled(&mut response[i], in_response, row);
                add_scaled(&mut integral[i], in_integral, row);
                let mut sum = [0.0; LANES];
                self.m_by_row.column(i).for_each(|(j, value)| add_scaled(&mut sum, value, &term[j]));
                next[i] = sum;
            }
            std::mem::swap(&mut term, &mut next);
        }
        (response, integral)
    }
}

/// Columns that share one pass over the matrix, and the host's vector instructions.
const LANES: usize = 16;
type Lanes = [f64; LANES];

fn add_scaled(sum: &mut Lanes, factor: f64, term: &Lanes) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
