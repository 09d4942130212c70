//! A cycle-exact simulator of the Snitch RISC-V cluster.
