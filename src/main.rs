//! The `snitchsim` command.

fn main() -> std::process::ExitCode {
    snitchsim::cli::main()
}
