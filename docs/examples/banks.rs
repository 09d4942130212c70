//! Runs one program on clusters of different bank counts, and prints figures from each report.

use snitchsim::{Config, Job, Program, Status};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: banks PROGRAM.elf, built for the snitch preset")?;
    let program = Program::from_file(path)?;
    for banks in [8, 16, 32, 64] {
        let config = Config::load("snitch", &[format!("tcdm.banks={banks}")])?;
        let report = Job::new(program.clone(), config)?.max_cycles(10_000_000).run()?;
        if report.status != Status::Exited || report.exit_code != 0 {
            return Err(report.to_string().into());
        }
        let conflicts: u64 = report.total.harts.iter().filter_map(|hart| hart.tcdm_conflicts).sum();
        println!("{banks:2} banks: {} cycles, {conflicts} bank conflicts", report.total.cycles.unwrap_or(0));
    }
    Ok(())
}
