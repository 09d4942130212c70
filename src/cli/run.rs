//! `snitchsim run`.

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;

use super::ConfigArgs;
use super::analysis::AnalysisArgs;
use super::progress::{self, Progress};
use super::upstream::{Scripts, UpstreamArgs};
use crate::check::Checker;
use crate::cluster::observer::Observer;
use crate::elf::Symbol;
use crate::job::{GeneratorOptions, Output, Run, Workload};
use crate::profile::Analysis;
use crate::{EnergyTable, Error, Job, Report, Result, files, gdb};

const MAX_DUMP_BYTES: u32 = 512 << 20;

const EXAMPLES: &str = "\
Examples:
  snitchsim run kernel.elf --cfg controlpulp --set tcdm.banks=16
  snitchsim run P9x9_H2 --method parspl_sssr --json report.json
  snitchsim run solver.elf --load rhs=b.bin --dump solution=x.bin
  snitchsim run solver.elf --region solve --profile - --html run.html

Exit status: the program's own; 2 for bad usage or input; 124 at --max-cycles; 125 when the simulated machine faults \
or deadlocks; 130 after Ctrl-C.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// An ELF, or anything that `gen` takes
    program: PathBuf,
    #[command(flatten)]
    config: ConfigArgs,
    /// Write the report as JSON; `-` puts it on stdout, with the program's output inside it
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Stop after this many cycles, such as 5000 or 1e9
    #[arg(long, value_name = "N", value_parser = super::parse_count)]
    max_cycles: Option<u64>,
    /// Overwrite a symbol's bytes before the run; may be repeated
    #[arg(long, value_name = "SYMBOL=FILE", value_parser = symbol_and_file)]
    load: Vec<(String, PathBuf)>,
    /// Write out a symbol's bytes after the run; may be repeated
    #[arg(long, value_name = "SYMBOL=FILE", value_parser = symbol_and_file)]
    dump: Vec<(String, PathBuf)>,
    /// Run without timing: faster, with results and counts but no cycles, utilisation or energy
    #[arg(long, conflicts_with_all = ["tool", "energy"])]
    functional: bool,
    /// Wait for GDB on this port of the loopback interface, or on IP_ADDRESS:PORT; harts are threads [default: 3333]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "3333", value_parser = gdb::parse_address)]
    #[arg(conflicts_with_all = ["tool", "functional", "check"])]
    gdb: Option<SocketAddr>,
    /// Also look for stack overflows, reads of unwritten TCDM and races between barriers; slower, with the same cycles
    #[arg(long, conflicts_with_all = ["functional", "gdb"])]
    check: bool,
    /// Price the run with this table file, or the built-in `snitch` or `controlpulp`
    #[arg(long, value_name = "TABLE")]
    energy: Option<PathBuf>,
    /// Leave out the table and the progress line; faults and warnings still show
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    analysis: AnalysisArgs,
    #[command(flatten)]
    upstream: UpstreamArgs,
    #[command(flatten)]
    generator: GeneratorOptions,
}

fn symbol_and_file(text: &str) -> std::result::Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(symbol, file)| !symbol.is_empty() && !file.is_empty());
    parts.map(|(symbol, file)| (symbol.into(), file.into())).ok_or("expected SYMBOL=FILE, such as solution=x.bin")
}

pub(super) fn run(args: Args) -> Result<u8> {
    let mut scripts = args.upstream.connect()?;
    args.check_outputs()?;
    let job = args.job()?;
    let dumps: Vec<&Symbol> = args.dump.iter().map(|(name, _)| dumpable(&job, name)).collect::<Result<_>>()?;
    let mut analysis = args.analysis.prepare(&job)?;
    scripts.prepare(&args.upstream, &job.config, &args.program)?;
    let mut run = Run::new(&job)?;
    let mut output = args.json.as_deref().is_some_and(files::is_stdout).then(Output::default);
    let mut printer = Printer { output: output.as_mut(), progress: Progress::new(&job, args.quiet), warnings_shown: 0 };
    if args.gdb.map_or(Ok(true), |address| debug(address, &mut run, &mut printer))? {
        simulate(&mut run, &mut analysis, args.check.then(|| Checker::new(&job)), &mut scripts, &mut printer);
    }
    let warnings_shown = printer.warnings_shown;

    let mut report = run.report()?;
    if let Some(output) = output {
        output.move_into(&mut report);
    }
    // One file that cannot be written must not cost the others, or the report.
    let mut written = vec![analysis.finish(&job, &mut report), scripts.finish(&mut report)];
    written.extend(
        args.dump
            .iter()
            .zip(dumps)
            .map(|((_, path), symbol)| files::write_atomically(path, &run.read(symbol.address, symbol.size as usize))),
    );
    written.extend(args.json.iter().map(|path| files::write_atomically(path, report.to_json().as_bytes())));
    show(&report, warnings_shown, args.quiet);
    written.into_iter().collect::<Result<()>>()?;
    Ok(report.process_status())
}

impl Args {
    fn job(&self) -> Result<Job> {
        let workload = Workload::open(&self.program, &self.generator)?;
        workload.check_options(&self.generator)?;
        let config = self.config.load_or(workload.default_config()?)?;
        let table = self.energy.as_ref().map(|table| EnergyTable::load(table, &config.energy_table)).transpose()?;
        let mut job = workload
            .job(config, &self.generator.solver)?
            .functional(self.functional)
            .max_cycles(self.max_cycles.unwrap_or(u64::MAX));
        if let Some(table) = table {
            job = job.energy_table(table);
        }
        self.load.iter().try_fold(job, |job, (symbol, path)| job.load_file(symbol, path))
    }

    fn check_outputs(&self) -> Result<()> {
        let inputs = self.generator.input_files().chain([&self.program]).chain(&self.config.cfg).chain(&self.energy);
        let reports = || self.json.iter().chain(self.analysis.outputs());
        files::check_outputs(reports().chain(self.dump.iter().map(|(_, path)| path)), inputs)?;
        // A dump may replace a loaded file, which carries a symbol from one run to the next.
        files::check_outputs(reports(), self.load.iter().map(|(_, path)| path))
    }
}

fn dumpable<'a>(job: &'a Job, name: &str) -> Result<&'a Symbol> {
    let symbol = job.symbol(name)?;
    let cause = match symbol.size {
        0 => "the ELF gives it no size (in assembly, add a `.size` directive)",
        size if size > MAX_DUMP_BYTES || symbol.address.checked_add(size - 1).is_none() => {
            "it is larger than 512 MiB, or ends beyond 4 GiB"
        }
        _ => return Ok(symbol),
    };
    Err(Error::new(format!("cannot dump `{}`: {cause}", files::printable(name))))
}

/// Passes on a run's output and warnings as they come.
struct Printer<'a> {
    output: Option<&'a mut Output>,
    progress: Progress,
    warnings_shown: usize,
}

impl Printer<'_> {
    fn catch_up(&mut self, run: &mut Run) {
        let printed = run.cluster.take_console();
        match &mut self.output {
            Some(output) => output.push(&printed),
            None if printed.is_empty() => {}
            None => {
                self.progress.make_way_for(&printed);
                let mut stdout = std::io::stdout().lock();
                drop(stdout.write_all(&printed).and_then(|()| stdout.flush()));
            }
        }
        for warning in &run.warnings[self.warnings_shown..] {
            self.progress.clear();
            errln!("warning: {warning}");
        }
        self.warnings_shown = run.warnings.len();
    }
}

/// Runs to the end or to Ctrl-C.
fn simulate(
    run: &mut Run,
    analysis: &mut Analysis,
    mut checker: Option<Checker>,
    scripts: &mut Scripts,
    printer: &mut Printer,
) {
    let interrupted = progress::catch_interrupt();
    if !scripts.can_write_memory() {
        run.cluster.seal();
    }
    loop {
        let script_goes_on = scripts.serve(run, false);
        let mut always: Vec<_> = checker.iter_mut().map(|checker| checker as &mut dyn Observer).collect();
        always.extend(scripts.logs.as_mut().map(|logs| logs as &mut dyn Observer));
        let goes_on = script_goes_on && analysis.advance(run, &mut always);
        run.warnings.extend(checker.iter_mut().flat_map(Checker::take_warnings));
        printer.catch_up(run);
        if !goes_on {
            scripts.serve(run, true);
        }
        if !goes_on || interrupted() {
            return printer.progress.finish();
        }
        printer.progress.update(run.cluster.cycle());
    }
}

/// Hands the run to a debugger. Says whether it is to go on afterwards.
fn debug(address: SocketAddr, run: &mut Run, printer: &mut Printer) -> Result<bool> {
    let (server, address) = gdb::Server::listen(address)?;
    if !address.ip().is_loopback() {
        errln!("warning: whoever can reach {address} can control this run");
    }
    errln!("Waiting for GDB: target remote {address}");
    server.serve(run, &mut |run| printer.catch_up(run))
}

fn show(report: &Report, warnings_shown: usize, quiet: bool) {
    for warning in &report.warnings[warnings_shown..] {
        errln!("warning: {warning}");
    }
    if !quiet {
        errln!("\n{}", report.to_string().trim_end());
    }
    if let Some(fault) = &report.fault {
        errln!("{}error: {fault}", if quiet { "" } else { "\n" });
    }
}
