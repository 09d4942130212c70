//! Black-box tests, one module per topic.

mod assembler;
mod config;
mod elf;
mod support;
mod upstream_config;
