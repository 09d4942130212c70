//! The chip as a network of heat capacities and thermal resistances.

use super::constants::Layer;
use super::{Constants, Shape};
use crate::solver::sparse::Csc;

/// dθ/dt = Aθ + B·P, where θ is the rise over the ambient temperature and P the power of each element.
#[derive(Debug, Clone)]
pub(crate) struct Network {
    pub a: Csc,
    /// Of each state, in J/K. Element i heats state i alone, so B is the reciprocal of the first of these.
    pub heat_capacity: Vec<f64>,
}

impl Layer {
    /// From the layer's middle to its face, over `area`.
    fn half_resistance(&self, area: f64) -> f64 {
        self.thickness / 2.0 / (self.conductivity * area)
    }

    /// From the layer's middle to the middle of the next, across the joint.
    pub(super) fn resistance_to(&self, next: &Self) -> f64 {
        self.half_resistance(self.area) + self.interface + next.half_resistance(next.area)
    }

    pub(super) fn heat_capacity(&self) -> f64 {
        self.volumetric_heat_capacity * self.area * self.thickness
    }
}

impl Network {
    /// `factor` is drawn for each resistance and each heat capacity, and multiplies it.
    pub fn new(constants: &Constants, shape: Shape, mut factor: impl FnMut() -> f64) -> Self {
        let Constants { silicon, copper, sink, board, .. } = constants;
        let count = shape.elements();
        let shared = [sink, board].map(|layer| layer.heat_capacity() * count as f64);
        let own = [silicon, copper].into_iter().flat_map(|layer| std::iter::repeat_n(layer.heat_capacity(), count));
        let heat_capacity: Vec<f64> = own.chain(shared).map(|nominal| nominal * factor()).collect();
        let mut entries = Vec::new();
        for (from, to, resistance) in resistances(constants, shape) {
            let conductance = 1.0 / (resistance * factor());
            let mut flow = |state: usize, other: Option<usize>| {
                let rate = conductance / heat_capacity[state];
                entries.push((state, state, -rate));
                entries.extend(other.map(|other| (state, other, rate)));
            };
            flow(from, to);
            if let Some(to) = to {
                flow(to, Some(from));
            }
        }
        Self { a: Csc::from_triplets(shape.states(), shape.states(), entries), heat_capacity }
    }

    /// The reciprocal of the shortest time constant of any one state, in 1/s.
    pub fn fastest_rate(&self) -> f64 {
        self.a.values.iter().fold(0.0, |fastest, rate| fastest.max(-rate))
    }
}

/// Each resistance in K/W with the two states that it joins; `None` is the air. The die's edges are insulated.
fn resistances(constants: &Constants, shape: Shape) -> Vec<(usize, Option<usize>, f64)> {
    let Constants { silicon, copper, sink, board, element_width_m: width, element_height_m: height, .. } = constants;
    let count = shape.elements();
    let (sink_state, board_state) = (2 * count, 2 * count + 1);
    let mut links = Vec::new();
    for element in 0..count {
        for (state, layer) in [(element, silicon), (count + element, copper)] {
            let per_square = 1.0 / (layer.conductivity * layer.thickness);
            if (element + 1) % shape.width != 0 {
                links.push((state, Some(state + 1), per_square * width / height));
            }
            if element + shape.width < count {
                links.push((state, Some(state + shape.width), per_square * height / width));
            }
        }
        links.push((element, Some(count + element), silicon.resistance_to(copper)));
        links.push((count + element, Some(sink_state), copper.resistance_to(sink)));
        // The board conducts too poorly to spread the heat beyond the element's own area.
        let to_board = silicon.half_resistance(silicon.area) + board.half_resistance(silicon.area);
        links.push((element, Some(board_state), to_board));
    }
    for (state, layer) in [(sink_state, sink), (board_state, board)] {
        links.push((state, None, (layer.half_resistance(layer.area) + layer.interface) / count as f64));
    }
    links
}
