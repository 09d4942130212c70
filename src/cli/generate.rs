//! `snitchsim gen`: a solver for the cluster, as a program or as C source.

use std::path::PathBuf;

use super::ConfigArgs;
use crate::job::{self, GeneratorOptions};
use crate::{Result, files};

const EXAMPLES: &str = "\
Examples:
  snitchsim gen P9x9_H2 -o mpc.elf                          The MPC of a 9x9 chip, for the paper's cluster
  snitchsim gen matrix.mtx -o solver.elf --cfg snitch       A linear system, in FP64
  snitchsim gen problem.qps -o solver.c --emit c            solver.c and solver.h for your own firmware";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Emit {
    /// A program that the simulator and the RTL run
    Elf,
    /// C source with its tables, and a header beside it
    C,
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A name such as P9x9_H2, a QP (QPS or JSON), or a linear system (Matrix Market or JSON)
    problem: PathBuf,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// What to write
    #[arg(long, value_enum, default_value_t = Emit::Elf, ignore_case = true)]
    emit: Emit,
    #[command(flatten)]
    config: ConfigArgs,
    #[command(flatten)]
    generator: GeneratorOptions,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let to_stdout = files::is_stdout(&args.output);
    let outputs = match args.emit {
        Emit::C if !to_stdout => {
            // `-o solver` and `-o solver.h` name the same pair as `-o solver.c`.
            let is_stem = args.output.extension().is_none_or(|extension| extension == "h");
            let source = if is_stem { args.output.with_extension("c") } else { args.output.clone() };
            vec![source, args.output.with_extension("h")]
        }
        _ => vec![args.output.clone()],
    };
    files::check_outputs(&outputs, args.generator.input_files().chain(&args.config.cfg).chain([&args.problem]))?;
    let generated = job::generate(&args.problem, &args.config.load("controlpulp")?, &args.generator)?;
    let contents = match args.emit {
        Emit::Elf => vec![generated.elf().to_vec()],
        Emit::C => vec![generated.c_source().into_bytes(), generated.c_header().into_bytes()],
    };
    outputs.iter().zip(contents).try_for_each(|(path, bytes)| files::write_atomically(path, &bytes))?;
    if to_stdout {
        errln!("{generated}");
    } else {
        outln!("{generated}");
    }
    Ok(0)
}
