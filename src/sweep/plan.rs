//! The points of a sweep: what each depends on, and running them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::journal::{Journal, digest};
use super::progress::Progress;
use super::results::{self, Outcome};
use super::shard::Shard;
use super::spec::{PointOptions, Spec};
use super::table::Table;
use crate::files::{self, describe_io};
use crate::job::Workload;
use crate::{Config, EnergyTable, Error, Report, Result};

/// The files of a point, read once. They are shared by all points that differ only in their config and solver.
struct Inputs {
    workload: Workload,
    base: Config,
    digest: String,
}

struct Point {
    inputs: Arc<Inputs>,
    options: Arc<PointOptions>,
    /// A config that cannot be built is a row with this reason.
    config: Result<Config>,
    /// A digest of all that the outcome depends on.
    key: String,
}

pub(crate) struct Plan {
    spec: Spec,
    points: Vec<Point>,
}

/// Any rebuild can change a result, so the binary itself stands for the simulator, its firmware and its tables.
fn simulator_digest() -> Result<String> {
    let bytes = std::fs::read("/proc/self/exe").or_else(|_| std::fs::read(std::env::current_exe()?));
    let unreadable = |error| Error::new(format!("cannot read snitchsim's own binary: {}", describe_io(&error)));
    Ok(digest(&[&bytes.map_err(unreadable)?]))
}

impl Inputs {
    fn read(program: &Path, options: &PointOptions) -> Result<Self> {
        let workload = Workload::open(program, &options.generator)?;
        let base = options.cfg.as_ref().map_or_else(|| workload.default_config(), |cfg| Config::load(cfg, &[]))?;
        let prices = options.energy.as_ref().map(|table| EnergyTable::load(table, &base.energy_table)).transpose()?;
        let rhs = options.generator.solver.rhs.as_deref().map(files::read_bytes).transpose()?;
        let digest = digest(&[&workload.contents(), format!("{prices:?}").as_bytes(), &rhs.unwrap_or_default()]);
        Ok(Self { workload, base, digest })
    }
}

impl Point {
    fn report(&self) -> Result<Report> {
        let (config, options) = (self.config.clone()?, &self.options);
        let table = options.energy.as_deref().unwrap_or(config.energy_table.as_ref());
        let prices = EnergyTable::load(table, &config.energy_table)?;
        self.inputs
            .workload
            .job(config, &options.generator.solver)?
            .max_cycles(options.max_cycles)
            .energy_table(prices)
            .run()
    }

    fn run(&self) -> Outcome {
        self.report().map_or_else(|error| Outcome::failed("refused", &error.to_string()), |report| Outcome::of(&report))
    }
}

/// The program of a point, then its value of each varied key.
fn settings_of(spec: &Spec, mut point: usize) -> Vec<String> {
    let mut settings = Vec::new();
    for (_, values) in spec.varied.iter().rev() {
        settings.push(values[point % values.len()].clone());
        point /= values.len();
    }
    settings.push(spec.programs[point].clone());
    settings.reverse();
    settings
}

/// Makes points, and reads each file and each set of options only once.
struct Planner<'a> {
    spec: &'a Spec,
    simulator: String,
    options: HashMap<Vec<(String, String)>, Arc<PointOptions>>,
    inputs: HashMap<String, Arc<Inputs>>,
}

impl Planner<'_> {
    fn point(&mut self, index: usize) -> Result<Point> {
        let (spec, settings) = (self.spec, settings_of(self.spec, index));
        let varied = spec.varied.iter().map(|axis| axis.0.clone()).zip(settings[1..].iter().cloned());
        let (flags, keys): (Vec<_>, Vec<_>) =
            spec.fixed.iter().cloned().chain(varied).partition(|s| PointOptions::has(&s.0));
        if !self.options.contains_key(&flags) {
            let located: Vec<_> = flags.iter().map(|(key, value)| (key.as_str(), spec.located(key, value))).collect();
            let parsed = PointOptions::parse(
                located.iter().map(|(key, value)| (*key, value.as_str())),
                PointOptions::command(),
            )?;
            self.options.insert(flags.clone(), Arc::new(parsed));
        }
        let options = Arc::clone(&self.options[&flags]);
        let inputs = self.inputs(&PathBuf::from(spec.located("programs", &settings[0])), &options)?;
        inputs.workload.check_options(&options.generator)?;
        let mut config = inputs.base.clone();
        let applied = keys.iter().try_for_each(|(key, value)| config.set(key, value)).and_then(|()| config.validate());
        let config = applied.map(|()| config);
        // Files count by their contents, not by where they lie, so that shards may run in different folders.
        let mut solver = options.generator.solver.clone();
        solver.rhs = solver.rhs.map(|_| PathBuf::new());
        let choices = format!("{config:?} {solver:?} {}", options.max_cycles);
        let key = digest(&[&self.simulator, &inputs.digest, &choices].map(String::as_bytes));
        Ok(Point { inputs, options, config, key })
    }

    fn inputs(&mut self, program: &Path, options: &PointOptions) -> Result<Arc<Inputs>> {
        let PointOptions { cfg, energy, generator, .. } = options;
        let files = format!("{:?}", (program, cfg, energy, &generator.model, &generator.solver.rhs));
        if !self.inputs.contains_key(&files) {
            self.inputs.insert(files.clone(), Arc::new(Inputs::read(program, options)?));
        }
        Ok(Arc::clone(&self.inputs[&files]))
    }
}

impl Plan {
    /// Reads every file that the sweep needs, so that a wrong name shows before the first run.
    pub fn new(spec: Spec) -> Result<Self> {
        let count = spec.count_points()?;
        let mut planner =
            Planner { spec: &spec, simulator: simulator_digest()?, options: HashMap::new(), inputs: HashMap::new() };
        let points = (0..count).map(|index| planner.point(index)).collect::<Result<_>>()?;
        Ok(Self { spec, points })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// A name that only sweeps of the same points have in common.
    pub(super) fn id(&self) -> String {
        digest(&self.points.iter().map(|point| point.key.as_bytes()).collect::<Vec<_>>())
    }

    pub fn points_of(&self, shard: Shard) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&point| shard.has(point))
    }

    pub fn unfinished(&self, shard: Shard, journal: &Journal) -> Result<Vec<usize>> {
        let finished = journal.read()?;
        Ok(self.points_of(shard).filter(|&point| !finished.contains_key(&self.points[point].key)).collect())
    }

    /// Runs these points on rayon's threads, and keeps each in the journal as it finishes.
    pub fn run(&self, points: &[usize], journal: &Journal, progress: &mut Progress) -> Result<()> {
        let mut keys = HashSet::new();
        let distinct: Vec<&Point> =
            points.iter().map(|&index| &self.points[index]).filter(|point| keys.insert(&point.key)).collect();
        progress.set_remaining(distinct.len());
        let progress = Mutex::new(progress);
        // Points differ widely in cost, so each thread takes one at a time.
        let queue = Mutex::new(distinct.into_iter());
        let next = || queue.lock().ok()?.next();
        let work = |_: rayon::BroadcastContext| {
            while let Some(point) = next() {
                journal.keep(&point.key, &point.run())?;
                progress.lock().iter_mut().for_each(|progress| progress.finish_one());
            }
            Ok(())
        };
        rayon::broadcast(work).into_iter().collect()
    }

    /// The results of the whole sweep or of a shard, and how many of their points failed.
    pub fn table(&self, shard: Option<Shard>, journal: &Journal) -> Result<(Table, usize)> {
        let finished = journal.read()?;
        let lost = || Error::file(journal.folder(), "lost points while the sweep ran; run it again");
        let outcome = |point: usize| Ok((point, finished.get(&self.points[point].key).ok_or_else(lost)?));
        let outcomes: Vec<_> = self.points_of(shard.unwrap_or(Shard::WHOLE)).map(outcome).collect::<Result<_>>()?;
        let failed = outcomes.iter().filter(|(_, outcome)| !outcome.is_ok()).count();
        let mut header: Vec<String> = shard.iter().flat_map(|_| results::shard_columns()).collect();
        header.push("program".into());
        header.extend(self.spec.varied.iter().map(|axis| axis.0.clone()));
        let id = self.id();
        let rows = outcomes.into_iter().map(|(point, outcome)| {
            let place = shard.iter().flat_map(|_| [(point + 1).to_string(), self.len().to_string(), format!("s{id}")]);
            (place.chain(settings_of(&self.spec, point)).collect(), outcome)
        });
        let table = results::table(header, rows);
        Ok((if shard.is_some() { table } else { results::finish(table)? }, failed))
    }
}
