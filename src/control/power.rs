//! The power of one element, and the frequency that a given power allows.

/// Forgives rounding where a frequency lies exactly on a step or a limit.
const SLACK_GHZ: f64 = 1e-9;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Leakage {
    pub base_w: f64,
    pub current_a: f64,
    pub per_volt: f64,
    pub per_kelvin: f64,
    pub offset: f64,
    pub saturation_c: f64,
}

impl Leakage {
    pub fn watts(&self, volts: f64, temperature_c: f64) -> f64 {
        let exponent = self.per_volt * volts + self.per_kelvin * temperature_c.min(self.saturation_c) + self.offset;
        // libm's exp is the same on every host, so a problem name gives the same bits everywhere.
        (self.base_w + self.current_a * volts) * libm::exp(exponent)
    }
}

/// A supply voltage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Level {
    pub volts: f64,
    pub max_ghz: f64,
}

/// What an element's power depends on, apart from its operating point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Load {
    pub capacitance_nf: f64,
    pub temperature_c: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PowerModel {
    pub leakage: Leakage,
    /// By rising voltage.
    pub levels: Vec<Level>,
    pub min_ghz: f64,
    pub step_ghz: f64,
    pub target_ghz: f64,
}

impl PowerModel {
    pub fn watts(&self, load: Load, volts: f64, ghz: f64) -> f64 {
        self.leakage.watts(volts, load.temperature_c) + load.capacitance_nf * ghz * volts * volts
    }

    /// The power at a frequency, with the lowest voltage that carries it.
    pub fn watts_at(&self, load: Load, ghz: f64) -> f64 {
        self.watts(load, self.level_for(ghz).volts, ghz)
    }

    /// The lowest level that carries a frequency, or the highest.
    pub fn level_for(&self, ghz: f64) -> Level {
        self.levels[self.levels.partition_point(|level| level.max_ghz + SLACK_GHZ < ghz).min(self.levels.len() - 1)]
    }

    /// The highest frequency at this level that keeps within `watts`, or else the lowest there is.
    pub fn ghz_within(&self, load: Load, level: Level, watts: f64) -> f64 {
        let dynamic_w = watts - self.leakage.watts(level.volts, load.temperature_c);
        self.available((dynamic_w / (load.capacitance_nf * level.volts * level.volts)).min(level.max_ghz))
    }

    /// The nearest frequency below that the PLL can make, up to the target.
    pub fn available(&self, ghz: f64) -> f64 {
        // A solver's last digits must not cost a whole step.
        const ROUND_UP_STEPS: f64 = 0.02;
        let ghz = ghz.min(self.target_ghz);
        let stepped =
            if self.step_ghz > 0.0 { (ghz / self.step_ghz + ROUND_UP_STEPS).floor() * self.step_ghz } else { ghz };
        stepped.max(self.min_ghz)
    }
}
