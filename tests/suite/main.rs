//! Black-box tests, one module per topic.

mod assembler;
mod config;
mod corpus;
mod control;
mod elf;
mod energy;
mod gdb;
mod profile;
mod run;
mod support;
mod upstream_config;
