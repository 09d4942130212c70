//! The real chip: non-linear, unlike its model in every constant, and simulated in continuous time.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::constants::Spread;
use super::power::Load;
use super::thermal::Network;
use super::workload::{Stream, Workload};
use super::{Chip, Command, Measurement};

/// The longest time over which workload and power count as constant.
const QUANTUM_S: f64 = 50e-6;

pub(crate) struct Plant {
    chip: Chip,
    network: Network,
    longest_step_s: f64,
    workloads: Vec<Workload>,
    dynamic_power_factor: Vec<f64>,
    sensors: ChaCha8Rng,
    time_s: f64,
    /// Of every state, over ambient.
    rise: Vec<f64>,
    command: Command,
    /// What the chip's counters have gathered since the last measurement.
    counted: Interval,
}

/// What each element did over a span of time: integrals, and its highest temperature.
#[derive(Debug, Clone)]
pub(crate) struct Interval {
    pub seconds: f64,
    pub joules: Vec<f64>,
    pub gigacycles: Vec<f64>,
    pub peak_c: Vec<f64>,
    capacitance_nf_s: Vec<f64>,
}

impl Interval {
    pub fn new(elements: usize) -> Self {
        let zeros = vec![0.0; elements];
        let peak_c = vec![f64::NEG_INFINITY; elements];
        Self { seconds: 0.0, joules: zeros.clone(), gigacycles: zeros.clone(), peak_c, capacitance_nf_s: zeros }
    }

    pub fn domain_power_w(&self, chip: &Chip) -> Vec<f64> {
        chip.domains.iter().map(|domain| domain.iter().map(|&i| self.joules[i]).sum::<f64>() / self.seconds).collect()
    }

    fn add(&mut self, seconds: f64, loads: &[Load], power_w: &[f64], ghz: &[f64]) {
        self.seconds += seconds;
        for (i, load) in loads.iter().enumerate() {
            self.joules[i] += power_w[i] * seconds;
            self.gigacycles[i] += ghz[i] * seconds;
            self.capacitance_nf_s[i] += load.capacitance_nf * seconds;
        }
    }
}

impl Plant {
    pub fn new(chip: &Chip, seed: u64) -> Self {
        let Chip { constants, shape, .. } = chip;
        let mut random = Stream::Mismatch.of(seed);
        let network = Network::new(constants, *shape, || draw(constants.thermal_mismatch, &mut random));
        let die = std::iter::repeat_n(constants.initial_die_c, 2 * shape.elements());
        Self {
            longest_step_s: QUANTUM_S.min(0.1 / network.fastest_rate()),
            network,
            workloads: (0..shape.elements()).map(|element| Workload::new(seed, element)).collect(),
            dynamic_power_factor: (0..shape.elements()).map(|_| draw(constants.power_mismatch, &mut random)).collect(),
            sensors: Stream::Sensors.of(seed),
            time_s: 0.0,
            rise: die.chain([constants.initial_package_c; 2]).map(|t| t - constants.ambient_c).collect(),
            command: chip.slowest(),
            counted: Interval::new(shape.elements()),
            chip: chip.clone(),
        }
    }

    /// Of every state, without the sensors' noise.
    pub fn temperature_c(&self) -> Vec<f64> {
        self.rise.iter().map(|rise| rise + self.chip.constants.ambient_c).collect()
    }

    pub fn command(&self) -> &Command {
        &self.command
    }

    pub fn apply(&mut self, command: Command) {
        self.command = command;
    }

    /// Reads the sensors, and restarts the counters.
    pub fn measure(&mut self) -> Measurement {
        let elements = self.chip.shape.elements();
        let mut counted = std::mem::replace(&mut self.counted, Interval::new(elements));
        if counted.seconds == 0.0 {
            let (loads, power_w) = self.present_power(self.time_s);
            counted.add(1.0, &loads, &power_w, &self.command.ghz);
        }
        let mut temperature_c = self.temperature_c();
        for silicon in &mut temperature_c[..elements] {
            *silicon += self.chip.constants.sensor_noise_c * self.sensors.random_range(-1.0..1.0);
        }
        Measurement {
            temperature_c,
            capacitance_nf: counted.capacitance_nf_s.iter().map(|integral| integral / counted.seconds).collect(),
            domain_power_w: counted.domain_power_w(&self.chip),
            budget_w: self.chip.constants.budget_w_per_element(self.time_s) * elements as f64,
        }
    }

    /// Runs on to `time_s` under the last command, and adds what happened to `interval`.
    pub fn advance_to(&mut self, time_s: f64, interval: &mut Interval) {
        let (start_s, span_s) = (self.time_s, time_s - self.time_s);
        let steps = (span_s / self.longest_step_s - 1e-6).ceil();
        for step in 0..steps as usize {
            let step_s = span_s / steps;
            let (loads, power_w) = self.present_power(start_s + (step as f64 + 0.5) * step_s);
            self.counted.add(step_s, &loads, &power_w, &self.command.ghz);
            interval.add(step_s, &loads, &power_w, &self.command.ghz);
            self.conduct(&power_w, step_s);
            for (peak, rise) in interval.peak_c.iter_mut().zip(&self.rise) {
                *peak = peak.max(rise + self.chip.constants.ambient_c);
            }
        }
        self.time_s = time_s;
    }

    fn present_power(&mut self, time_s: f64) -> (Vec<Load>, Vec<f64>) {
        let constants = &self.chip.constants;
        let load = |(workload, rise): (&mut Workload, &f64)| Load {
            capacitance_nf: workload.capacitance_nf(&constants.workloads, time_s),
            temperature_c: rise + constants.ambient_c,
        };
        let loads: Vec<Load> = self.workloads.iter_mut().zip(&self.rise).map(load).collect();
        let mut power_w = vec![0.0; loads.len()];
        for (domain, &volts) in self.chip.domains.iter().zip(&self.command.domain_volts) {
            for &i in domain {
                let real = Load { capacitance_nf: loads[i].capacitance_nf * self.dynamic_power_factor[i], ..loads[i] };
                power_w[i] = constants.power.watts(real, volts, self.command.ghz[i]);
            }
        }
        (loads, power_w)
    }

    /// One step of the thermal network, exact to second order.
    fn conduct(&mut self, power_w: &[f64], step_s: f64) {
        let mut slope = self.network.a.times(&self.rise);
        for (i, watts) in power_w.iter().enumerate() {
            slope[i] += watts / self.network.heat_capacity[i];
        }
        let curvature = self.network.a.times(&slope);
        for (i, rise) in self.rise.iter_mut().enumerate() {
            *rise += step_s * (slope[i] + 0.5 * step_s * curvature[i]);
        }
    }
}

/// A normal variate by Box and Muller, cut at three deviations.
fn draw(spread: Spread, random: &mut ChaCha8Rng) -> f64 {
    let radius = (-2.0 * libm::log(1.0 - random.random::<f64>())).sqrt();
    let normal = radius * libm::cos(std::f64::consts::TAU * random.random::<f64>());
    spread.mean * (1.0 + spread.deviation * normal.clamp(-3.0, 3.0))
}
