//! `snitchsim plot`.

use std::path::{Path, PathBuf};

use super::ConfigArgs;
use crate::files::{self, printable, suggest};
use crate::job::{self, GeneratorOptions, Workload};
use crate::plot::schedule::{self, Stage};
use crate::plot::{self, Figure, Format};
use crate::profile;
use crate::solver::parspl::Schedule;
use crate::sweep::{Selection, Shape, Table};
use crate::{Error, Figures, Report, Result, Status};

const EXAMPLES: &str = "\
Examples:
  snitchsim plot cores.csv --x cores --y fpu_utilization --series method -o cores.pdf
  snitchsim plot design.csv --kind pareto --x time_us --y area_mm2 --log-x -o front.svg
  snitchsim plot cores.csv --kind stacked --x method --where cores=8 -o energy.png
  snitchsim plot report.json --kind stalls -o stalls.pdf
  snitchsim plot P9x9_H2 --kind time -o busy.pdf
  snitchsim plot P3x3_H2 --kind matrix --stage tiles,shards,cores -o schedule.pdf";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// Results: a line for each series (the default if --x holds numbers)
    #[value(alias = "lines")]
    Line,
    /// Results: grouped bars (the default otherwise)
    #[value(alias = "bars")]
    Bar,
    /// Results: the series, or several --y, on top of each other; without --y, energy by component
    Stacked,
    /// Results: a marker for each point
    Scatter,
    /// Results: the same, with the front of the lowest --x and --y
    Pareto,
    /// A run: FPU utilisation over time, for the cluster and by core (the default for a program)
    Time,
    /// A run: FPU utilisation of each core (the default for a report without `utilization`)
    Cores,
    /// A run: each core's cycles by stall cause
    Stalls,
    /// A run: energy by component
    Energy,
    /// A problem: its factor L with ParSPL's tiles, shards and cores
    Matrix,
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A sweep's results, a JSON report, or anything that `run` takes
    input: PathBuf,
    /// The figure: a name that ends in .svg, .pdf or .png
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// What to draw
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// The region to show; `total` is the whole run [default: `solve` where there is one, else `total`]
    #[arg(long, value_name = "NAME")]
    region: Option<String>,
    /// A line above the plot
    #[arg(long, default_value = "", hide_default_value = true)]
    title: String,
    /// Span both columns of a page, with panels side by side
    #[arg(long)]
    wide: bool,
    /// The panels of --kind matrix [default: tiles,shards,cores]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    stage: Vec<Stage>,
    #[command(flatten)]
    config: ConfigArgs,
    #[command(flatten)]
    columns: ColumnArgs,
    #[command(flatten)]
    generator: GeneratorOptions,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "A sweep's results")]
struct ColumnArgs {
    /// The column along the x axis [default: the first varied one with numbers]
    #[arg(long, short, value_name = "COLUMN")]
    x: Option<String>,
    /// The column along the y axis; several give a panel each [default: cycles]
    #[arg(long, short, value_name = "COLUMN", value_delimiter = ',')]
    y: Vec<String>,
    /// A series for each value of this column; other varied columns are added as needed
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    series: Vec<String>,
    /// Only the rows with one of these values; may be repeated
    #[arg(long = "where", value_name = "COLUMN=A,B", value_parser = filter)]
    filters: Vec<(String, Vec<String>)>,
    /// A logarithmic x axis
    #[arg(long, alias = "logx")]
    log_x: bool,
    /// A logarithmic y axis
    #[arg(long, alias = "logy")]
    log_y: bool,
    /// In place of the x column's name and unit
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// In place of the y column's name and unit
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
}

fn filter(text: &str) -> std::result::Result<(String, Vec<String>), &'static str> {
    let (column, values) = text.split_once('=').ok_or("expected COLUMN=VALUE, such as cores=8")?;
    Ok((column.trim().into(), values.split(',').map(|value| value.trim().into()).collect()))
}

impl Kind {
    fn shape(self) -> Option<Shape> {
        match self {
            Self::Line => Some(Shape::Lines),
            Self::Bar => Some(Shape::Bars),
            Self::Stacked => Some(Shape::Stacked),
            Self::Scatter => Some(Shape::Scatter),
            Self::Pareto => Some(Shape::Pareto),
            Self::Time | Self::Cores | Self::Stalls | Self::Energy | Self::Matrix => None,
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|end| extensions.iter().any(|extension| end.eq_ignore_ascii_case(extension)))
}

/// Problems come as JSON too, but have no `schema` and `harts`.
fn is_report(path: &Path) -> bool {
    path.is_file() && files::read_text(path).is_ok_and(|text| text.contains("\"schema\"") && text.contains("\"harts\""))
}

impl Args {
    fn refuse(&self, cause: impl Into<String>) -> Error {
        Error::file(&self.input, cause)
    }

    fn refuse_run_options(&self) -> Result<()> {
        let has_some =
            self.config.cfg.is_some() || !self.config.set.is_empty() || self.generator != GeneratorOptions::default();
        if has_some {
            Err(self.refuse("holds finished results, which options for a run cannot change; choose rows with --where"))
        } else {
            Ok(())
        }
    }

    fn of_results(&self) -> Result<Figure> {
        self.refuse_run_options()?;
        let not_for_results =
            || self.refuse("is a sweep's results, so --kind is line, bar, stacked, scatter or pareto");
        let ColumnArgs { x, y, series, filters, log_x, log_y, x_label, y_label } = &self.columns;
        let selection = Selection {
            shape: self.kind.map(|kind| kind.shape().ok_or_else(not_for_results)).transpose()?,
            x: x.clone(),
            y: y.clone(),
            series: series.clone(),
            region: self.region.clone(),
            filters: filters.clone(),
            log_x: *log_x,
            log_y: *log_y,
            title: self.title.clone(),
            x_label: x_label.clone(),
            y_label: y_label.clone(),
        };
        let (figure, failed) =
            selection.figure(&Table::from_file(&self.input)?).map_err(|error| error.in_file(&self.input))?;
        if failed > 0 {
            errln!("note: failed points left out: {failed}");
        }
        Ok(figure)
    }

    /// The chosen span of a run, with its region's name unless it is the whole.
    fn span<'a>(&self, report: &'a Report) -> Result<(Option<&'a str>, &'a Figures)> {
        match (self.region.as_deref(), report.region(self.region.as_deref().unwrap_or("solve"))) {
            (_, Some(region)) => Ok((Some(&region.name), &region.figures)),
            (None | Some("total"), None) => Ok((None, &report.total)),
            (Some(name), None) => {
                let hint = suggest(name, report.regions.iter().map(|region| region.name.as_str()).chain(["total"]));
                Err(self.refuse(format!("has no region `{}`{hint}", printable(name))))
            }
        }
    }

    fn simulate(&self) -> Result<Report> {
        let workload = Workload::open(&self.input, &self.generator)?;
        workload.check_options(&self.generator)?;
        let job = workload.job(self.config.load_or(workload.default_config()?)?, &self.generator.solver)?;
        let mut report = job.run()?;
        if report.status != Status::Exited || report.exit_code != 0 {
            return Err(self.refuse(format!("ends with status {}; `snitchsim run` tells why", report.exit_code)));
        }
        if matches!(self.kind, None | Some(Kind::Time)) {
            report.utilization = Some(profile::utilization(&job, self.span(&report)?.0)?);
        }
        Ok(report)
    }

    fn of_run(&self, report: &Report) -> Result<Figure> {
        if report.functional {
            return Err(self.refuse("is of a --functional run, which has no timing to draw"));
        }
        let (region, span) = self.span(report)?;
        let start = region.and_then(|name| report.region(name)?.start_cycle).unwrap_or(0);
        let sampled = report.utilization.as_ref().filter(|sampled| {
            self.region.is_none()
                || (sampled.start_cycle, Some(sampled.end_cycle.wrapping_sub(start))) == (start, span.cycles)
        });
        let chart = match (self.kind, sampled) {
            (None | Some(Kind::Time), Some(sampled)) => {
                return Ok(plot::run::utilization_over_time(sampled, &self.title));
            }
            (Some(Kind::Time), None) => {
                return Err(self.refuse(
                    "has no utilisation over time for this span; save the report with `run \
                    --utilization --region NAME`, or plot the program itself",
                ));
            }
            (Some(Kind::Stalls), _) => plot::run::stalls(span),
            (Some(Kind::Energy), _) => plot::run::energy(span),
            _ => plot::run::utilization_by_core(span),
        };
        Ok(Figure::new(chart.titled(&self.title)))
    }

    fn of_matrix(&self) -> Result<Figure> {
        if self.generator.solver.method.is_some_and(|method| !method.to_string().starts_with("parspl")) {
            return Err(Error::new("--kind matrix draws ParSPL's schedule; leave out --method, or name a parspl one"));
        }
        let problem = job::load_problem(&self.input, &self.generator)?;
        let (factor, schedule) =
            Schedule::of_problem(&problem, &self.config.load("controlpulp")?, &self.generator.solver)?;
        let stages = if self.stage.is_empty() { &[Stage::Tiles, Stage::Shards, Stage::Cores] } else { &self.stage[..] };
        let panels = stages.iter().enumerate().map(|(index, &stage)| {
            let grid = schedule::stage(stage, &factor, &schedule);
            if index == 0 && !self.title.is_empty() { grid.titled(&self.title) } else { grid }
        });
        Ok(Figure::of(panels))
    }

    fn figure(&self) -> Result<Figure> {
        let asks_for_columns = self.columns != ColumnArgs::default() || self.kind.and_then(Kind::shape).is_some();
        if has_extension(&self.input, &["csv", "tsv"]) {
            self.of_results()
        } else if asks_for_columns
            && (has_extension(&self.input, &["json", "elf"]) || self.kind.is_some_and(|kind| kind.shape().is_none()))
        {
            Err(self.refuse(
                "columns and their kinds of plot are for a sweep's results; for a run, --kind is time, \
                cores, stalls or energy",
            ))
        } else if asks_for_columns {
            self.of_results()
        } else if self.kind == Some(Kind::Matrix) || !self.stage.is_empty() {
            self.of_matrix()
        } else if is_report(&self.input) {
            self.refuse_run_options()?;
            self.of_run(&Report::from_file(&self.input)?)
        } else {
            self.of_run(&self.simulate()?)
        }
    }
}

pub(super) fn run(args: Args) -> Result<u8> {
    Format::of(&args.output)?;
    files::check_outputs([&args.output], [&args.input])?;
    let figure = args.figure()?;
    if args.wide { figure.wide() } else { figure }.save(&args.output).map(|()| 0)
}
