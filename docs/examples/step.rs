//! Loads a program, changes its input, steps through the run and reads its output and counters.

use snitchsim::{Cluster, Config, Program, Stop};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: step SOLVER.elf, from `snitchsim gen`")?;
    let program = Program::from_file(path)?;
    let (rhs, solution) = program.symbol("rhs").zip(program.symbol("solution")).ok_or("not a linear solver")?;
    let mut cluster = Cluster::new(&Config::preset("controlpulp")?, &program)?;

    // A right-hand side of ones, in FP32.
    cluster.write(rhs.address, &1f32.to_le_bytes().repeat(rhs.size as usize / 4));

    let stop = loop {
        let before = cluster.figures();
        let stop = cluster.run(cluster.cycle() + 10_000);
        println!("up to cycle {}: {} flops", cluster.cycle(), cluster.figures().flops - before.flops);
        if stop != Stop::Paused {
            break stop;
        }
    };
    if stop != Stop::Exited(0) {
        return Err(format!("{stop:?}").into());
    }

    let mut first = [0; 4];
    cluster.read(solution.address, &mut first);
    println!("x[0] = {}", f32::from_le_bytes(first));
    print!("{}", String::from_utf8_lossy(&cluster.take_console()));
    Ok(())
}
