//! The voting box: separate loops each vote for a frequency, and the lowest vote wins.

use super::{Chip, Command, Measurement};

/// One PID on each element's temperature, and an integrating cap on the power of each domain and of the chip.
///
/// Every loop votes for a change from the frequency that last won, so a loop that loses does not wind up.
pub(crate) struct VotingBox {
    chip: Chip,
    /// The gains on the error, on its change, and on the change of that, in GHz/K.
    gains: [f64; 3],
    /// The winning votes, before the PLL rounds them.
    ghz: Vec<f64>,
    /// The last two errors of each element.
    errors: Vec<[f64; 2]>,
}

impl VotingBox {
    /// Tuned by the SIMC rule for a first-order plant with dead time: silicon over its copper, one period
    /// of dead time, and a closed-loop time constant as long as that.
    pub fn new(chip: &Chip) -> Self {
        let constants = &chip.constants;
        let resistance = constants.silicon.resistance_to(&constants.copper);
        let time_constant_s = resistance * constants.silicon.heat_capacity();
        let volts = constants.power.level_for(constants.power.target_ghz).volts;
        let kelvin_per_ghz = resistance * chip.worst_load().capacitance_nf * volts * volts;
        let response_s = 2.0 * constants.period_s;
        let gain = time_constant_s / (kelvin_per_ghz * response_s);
        let integral = gain * constants.period_s / time_constant_s.min(4.0 * response_s) * constants.pid.integral;
        let proportional = gain * constants.pid.proportional;
        Self {
            chip: chip.clone(),
            gains: [integral, proportional, proportional * constants.pid.derivative],
            ghz: chip.slowest().ghz,
            errors: Vec::new(),
        }
    }

    pub fn command(&mut self, measurement: &Measurement) -> Command {
        let Chip { constants, domains, .. } = &self.chip;
        let power = &constants.power;
        let error = |element: usize| constants.aim_c() - measurement.temperature_c[element];
        if self.errors.is_empty() {
            self.errors = (0..self.ghz.len()).map(|element| [error(element); 2]).collect();
        }
        // Power grows about with the cube of the frequency, since the voltage follows it.
        let cap = |fastest_ghz: f64, budget_w: f64, power_w: f64| {
            fastest_ghz * libm::pow(budget_w / power_w, constants.pid.power / 3.0)
        };
        let fastest_ghz = self.ghz.iter().copied().fold(0.0, f64::max);
        let chip_vote = cap(fastest_ghz, measurement.budget_w, measurement.domain_power_w.iter().sum());
        let mut command = self.chip.slowest();
        for (index, domain) in domains.iter().enumerate() {
            let fastest_ghz = domain.iter().map(|&i| self.ghz[i]).fold(0.0, f64::max);
            let domain_vote = cap(fastest_ghz, self.chip.domain_budget_w(index), measurement.domain_power_w[index]);
            for &i in domain {
                let (now, [last, before]) = (error(i), self.errors[i]);
                let terms = [now, now - last, now - 2.0 * last + before];
                let thermal_vote =
                    self.ghz[i] + self.gains.iter().zip(terms).map(|(gain, term)| gain * term).sum::<f64>();
                self.errors[i] = [now, last];
                self.ghz[i] = thermal_vote.min(domain_vote).min(chip_vote).clamp(power.min_ghz, power.target_ghz);
                command.ghz[i] = power.available(self.ghz[i]);
                command.domain_volts[index] = command.domain_volts[index].max(power.level_for(command.ghz[i]).volts);
            }
        }
        command
    }
}
