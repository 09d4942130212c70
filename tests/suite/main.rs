//! Black-box tests, one module per topic.

mod assembler;
mod check;
mod config;
mod control;
mod corpus;
mod elf;
mod energy;
mod extensions;
mod formats;
mod gdb;
mod generator;
mod host;
mod instructions;
mod mistakes;
mod modes;
mod outside_programs;
mod packaging;
mod plot;
mod profile;
mod run;
mod support;
mod sweep;
mod timing;
mod tutorial;
mod upstream_config;
mod upstream_scripts;
