//! The cycles and harts that the analysis looks at.

use std::fmt;
use std::ops::Range;

use crate::files::{self, printable};
use crate::job::Run;
use crate::report::table::count;
use crate::{Error, Job, Result};

#[derive(Clone)]
pub(crate) struct Window {
    pub cycles: Range<u64>,
    /// For each hart of the cluster, whether it is looked at.
    pub harts: Vec<bool>,
    pub region: Option<String>,
}

impl Window {
    pub fn of_cycles(job: &Job, cycles: Range<u64>) -> Self {
        Self { cycles, harts: vec![true; job.config.harts()], region: None }
    }

    /// Finds the region's cycles by a plain run, which the watched one then repeats exactly.
    pub fn of_region(job: &Job, name: &str) -> Result<Self> {
        let last_read = match job.program.manifest() {
            Some(manifest) => manifest.regions.iter().find(|region| region.name == name).map(|region| region.to_read),
            None => name.strip_prefix("region").and_then(|index| index.parse::<u16>().ok()).map(|i| usize::from(i) + 1),
        };
        let Some(last_read) = last_read else {
            let known = match job.program.manifest() {
                Some(manifest) => manifest.regions.iter().map(|region| printable(&region.name)).collect(),
                None => vec!["region0".to_owned(), "region1 and so on".to_owned()],
            };
            let hint = files::suggest(name, &known);
            return Err(Error::new(format!(
                "no region is called `{}`{hint}; there are {}",
                printable(name),
                known.join(", ")
            )));
        };
        let mut run = Run::new(job)?;
        run.cluster.seal();
        while run.cluster.marks().len() <= last_read && run.advance(u64::MAX, None) {
            run.cluster.take_console();
        }
        let report = run.report()?;
        let span = report.region(name).and_then(|region| region.start_cycle.zip(region.figures.cycles));
        let (start, length) = span.ok_or_else(|| {
            Error::new(format!("the run ended with {} regions, before the end of `{name}`", report.regions.len()))
        })?;
        Ok(Self { region: Some(name.into()), ..Self::of_cycles(job, start..start + length) })
    }

    /// Keeps the harts in these inclusive ranges, or all if there are none.
    pub fn with_harts(mut self, ranges: &[(u64, u64)]) -> Result<Self> {
        let last = self.harts.len() as u64 - 1;
        if let Some((_, beyond)) = ranges.iter().find(|(_, to)| *to > last) {
            return Err(Error::new(format!("--harts: there is no hart {beyond}; this cluster has 0 to {last}")));
        }
        if !ranges.is_empty() {
            self.harts = (0..=last).map(|hart| ranges.iter().any(|&(from, to)| (from..=to).contains(&hart))).collect();
        }
        Ok(self)
    }

    pub fn chosen_harts(&self) -> impl Iterator<Item = usize> {
        (0..self.harts.len()).filter(|&hart| self.harts[hart])
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(region) = &self.region {
            write!(f, "region {}, ", printable(region))?;
        }
        write!(f, "cycles {} to {}, ", count(self.cycles.start), count(self.cycles.end))?;
        if self.harts.contains(&false) {
            write!(f, "harts {}", self.chosen_harts().map(|hart| hart.to_string()).collect::<Vec<_>>().join(", "))
        } else {
            write!(f, "all harts")
        }
    }
}
