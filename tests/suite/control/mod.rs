//! The controller: QPs on the host, the plant file, pruning and the closed loop.

mod closed_loop;
mod qp;
