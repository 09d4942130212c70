//! The constants of the plant file, in the units of the model. `configs/plant.toml` explains each.

use std::path::Path;

use super::power::{Leakage, Level, PowerModel};
use super::values::Values;
use super::workload::PhaseKind;
use crate::{Error, Result, files};

const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// One element's share of a layer of material, in SI units.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Layer {
    pub area: f64,
    pub thickness: f64,
    pub conductivity: f64,
    pub volumetric_heat_capacity: f64,
    /// The resistance of the joint to the next layer outwards.
    pub interface: f64,
}

/// A normal distribution of factors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Spread {
    pub mean: f64,
    pub deviation: f64,
}

/// Multipliers of the gains that the PID derives from the plant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PidTuning {
    pub proportional: f64,
    pub integral: f64,
    pub derivative: f64,
    pub power: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Constants {
    pub element_width_m: f64,
    pub element_height_m: f64,
    pub silicon: Layer,
    pub copper: Layer,
    pub sink: Layer,
    pub board: Layer,
    pub limit_c: f64,
    pub ambient_c: f64,
    pub initial_die_c: f64,
    pub initial_package_c: f64,
    pub power: PowerModel,
    pub domain_columns: usize,
    pub domain_rows: usize,
    pub domain_budget_w_per_element: f64,
    /// (from which millisecond, watts per element), starting at 0.
    pub budgets: Vec<(f64, f64)>,
    pub budget_repeats_ms: f64,
    pub workloads: Vec<PhaseKind>,
    pub thermal_mismatch: Spread,
    pub power_mismatch: Spread,
    pub sensor_noise_c: f64,
    pub period_s: f64,
    pub margin_c: f64,
    pub pid: PidTuning,
}

impl Constants {
    pub const BUILT_IN: &str = include_str!("../../configs/plant.toml");

    /// The built-in constants, with those of the file in their place.
    pub fn load(file: Option<&Path>) -> Result<Self> {
        match file {
            Some(path) => Self::parse(&files::read_text_up_to(path, MAX_FILE_BYTES)?).map_err(|e| e.in_file(path)),
            None => Self::parse(Self::BUILT_IN),
        }
    }

    pub fn parse(text: &str) -> Result<Self> {
        let values = Values::new(Self::BUILT_IN, text, VERSION)?;
        let length = |key| Ok(values.number(key, 0.01..=100.0)? * 1e-3);
        let area = |key| Ok(values.number(key, 1e-4..=1e6)? * 1e-6);
        let temperature = |key| values.number(&format!("temperature.{key}"), -273.0..=500.0);
        let multiplier = |key| values.number(&format!("pid.{key}"), 0.0..=100.0);
        let (element_width_m, element_height_m) = (length("element.width_mm")?, length("element.height_mm")?);
        let constants = Self {
            element_width_m,
            element_height_m,
            silicon: layer(&values, "silicon", element_width_m * element_height_m)?,
            copper: layer(&values, "copper", element_width_m * element_height_m)?,
            sink: layer(&values, "sink", area("sink.area_mm2")?)?,
            board: layer(&values, "board", area("board.area_mm2")?)?,
            limit_c: temperature("limit_c")?,
            ambient_c: temperature("ambient_c")?,
            initial_die_c: temperature("initial_die_c")?,
            initial_package_c: temperature("initial_package_c")?,
            power: power_model(&values)?,
            domain_columns: values.count("domains.columns", 2500)?,
            domain_rows: values.count("domains.rows", 2500)?,
            domain_budget_w_per_element: values.number("domains.budget_w_per_element", 1e-3..=1e4)?,
            budgets: values.curve("budget_from_ms", 0.0..=1e9, 1e-3..=1e4)?,
            budget_repeats_ms: values.number("controller.budget_repeats_ms", 0.01..=1e9)?,
            workloads: workloads(&values)?,
            thermal_mismatch: spread(&values, "thermal")?,
            power_mismatch: spread(&values, "power")?,
            sensor_noise_c: values.number("mismatch.sensor_noise_c", 0.0..=50.0)?,
            period_s: values.number("controller.period_ms", 0.01..=1000.0)? * 1e-3,
            margin_c: values.number("controller.margin_c", 0.0..=100.0)?,
            pid: PidTuning {
                proportional: multiplier("proportional")?,
                integral: multiplier("integral")?,
                derivative: multiplier("derivative")?,
                power: multiplier("power")?,
            },
        };
        constants.check()?;
        Ok(constants)
    }

    /// The temperature that the controllers hold the silicon under.
    pub fn aim_c(&self) -> f64 {
        self.limit_c - self.margin_c
    }

    pub fn budget_w_per_element(&self, time_s: f64) -> f64 {
        // The nudge keeps a change that falls on a step from slipping to the next one by rounding.
        let time_ms = (time_s * 1e3 + 1e-6) % self.budget_repeats_ms;
        self.budgets[self.budgets.partition_point(|&(from_ms, _)| from_ms <= time_ms) - 1].1
    }

    fn check(&self) -> Result<()> {
        let (levels, last_change_ms) = (&self.power.levels, self.budgets[self.budgets.len() - 1].0);
        let top = levels[levels.len() - 1];
        let cause = if self.aim_c() <= self.ambient_c {
            "temperature.limit_c, less controller.margin_c, must be above temperature.ambient_c"
        } else if self.budgets[0].0 != 0.0 {
            "[budget_from_ms] must have a budget from 0"
        } else if last_change_ms >= self.budget_repeats_ms {
            "controller.budget_repeats_ms must be later than the last key of [budget_from_ms]"
        } else if !levels.is_sorted_by(|lower, higher| lower.max_ghz <= higher.max_ghz) {
            "the frequencies of [max_ghz_at_mv] must not fall as the voltage rises"
        } else if self.power.min_ghz > levels[0].max_ghz {
            "frequency.min_ghz must not be above the lowest frequency of [max_ghz_at_mv]"
        } else if self.power.target_ghz <= self.power.min_ghz || self.power.target_ghz > top.max_ghz {
            "frequency.target_ghz must be above frequency.min_ghz, and at most the highest of [max_ghz_at_mv]"
        } else if self.power.leakage.watts(top.volts, f64::INFINITY) > 1e6 {
            "[leakage] gives over a megawatt an element at the highest voltage and saturation_c"
        } else if self.workloads.iter().all(|kind| kind.weight == 0.0) {
            "at least one of [workloads] needs a weight above 0"
        } else {
            return Ok(());
        };
        Err(Error::new(cause))
    }
}

fn layer(values: &Values, name: &str, area: f64) -> Result<Layer> {
    let number = |key, range| values.number(&format!("{name}.{key}"), range);
    Ok(Layer {
        area,
        thickness: number("thickness_mm", 0.001..=1000.0)? * 1e-3,
        conductivity: number("conductivity_w_per_m_k", 0.001..=10_000.0)?,
        volumetric_heat_capacity: number("heat_capacity_j_per_cm3_k", 0.001..=100.0)? * 1e6,
        interface: number("interface_k_per_w", 0.0..=1e9)?,
    })
}

fn spread(values: &Values, name: &str) -> Result<Spread> {
    Ok(Spread {
        mean: values.number(&format!("mismatch.{name}_mean"), 0.1..=10.0)?,
        deviation: values.number(&format!("mismatch.{name}_deviation"), 0.0..=0.3)?,
    })
}

fn power_model(values: &Values) -> Result<PowerModel> {
    let leakage = |key, range| values.number(&format!("leakage.{key}"), range);
    let levels = values.curve("max_ghz_at_mv", 100.0..=5000.0, 0.001..=100.0)?;
    Ok(PowerModel {
        leakage: Leakage {
            base_w: leakage("base_w", 0.0..=1000.0)?,
            current_a: leakage("current_a", 0.0..=1000.0)?,
            per_volt: leakage("per_volt", 0.0..=20.0)?,
            per_kelvin: leakage("per_kelvin", 0.0..=0.5)?,
            offset: leakage("offset", -200.0..=20.0)?,
            saturation_c: leakage("saturation_c", 0.0..=500.0)?,
        },
        levels: levels.into_iter().map(|(mv, max_ghz)| Level { volts: mv / 1e3, max_ghz }).collect(),
        min_ghz: values.number("frequency.min_ghz", 0.001..=100.0)?,
        step_ghz: values.number("frequency.step_ghz", 0.0..=10.0)?,
        target_ghz: values.number("frequency.target_ghz", 0.001..=100.0)?,
    })
}

fn workloads(values: &Values) -> Result<Vec<PhaseKind>> {
    let kind = |name: &str| {
        let number = |key, range| values.number(&format!("workloads.{name}.{key}"), range);
        let shortest_ms = number("shortest_ms", 0.01..=1e9)?;
        Ok(PhaseKind {
            capacitance_nf: number("capacitance_nf", 0.001..=1000.0)?,
            weight: number("weight", 0.0..=1e9)?,
            shortest_s: shortest_ms * 1e-3,
            mean_s: number("mean_ms", shortest_ms..=1e9)? * 1e-3,
        })
    };
    values.names("workloads", &["capacitance_nf", "weight", "shortest_ms", "mean_ms"])?.into_iter().map(kind).collect()
}
