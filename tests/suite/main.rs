//! Black-box tests, one module per topic.

mod assembler;
mod check;
mod config;
mod control;
mod corpus;
mod elf;
mod energy;
mod formats;
mod gdb;
mod plot;
mod profile;
mod run;
mod support;
mod sweep;
mod upstream_config;
