//! Black-box tests, one module per topic.

mod config;
mod elf;
mod support;
