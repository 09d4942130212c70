//! The choices that turn a problem's name into a QP.

use std::path::PathBuf;

use super::{Chip, Constants, Cutoff, Mpc, Shape};
use crate::solver::qp::Qp;
use crate::{Error, Result};

#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
pub(crate) struct ModelOptions {
    /// Thermal and power constants in place of the built-in ones, which `snitchsim plant` prints
    #[arg(long, value_name = "FILE")]
    pub plant: Option<PathBuf>,
    /// Drop thermal couplings below this, or `none` [default: 0.005]
    #[arg(long, value_name = "VALUE|none")]
    pub cutoff: Option<Cutoff>,
}

impl ModelOptions {
    pub fn chip(&self, shape: Shape) -> Result<Chip> {
        Chip::new(Constants::load(self.plant.as_deref())?, shape)
    }

    pub fn cutoff(&self, shape: Shape) -> Result<Cutoff> {
        match (shape.unpruned, self.cutoff) {
            (false, cutoff) => Ok(cutoff.unwrap_or(Cutoff::PAPER)),
            (true, None | Some(Cutoff::NONE)) => Ok(Cutoff::NONE),
            (true, Some(cutoff)) => Err(Error::new(format!("{shape} cannot have the cutoff {cutoff}"))),
        }
    }

    pub fn qp(&self, shape: Shape) -> Result<Qp> {
        Mpc::new(&self.chip(shape)?, self.cutoff(shape)?)?.qp()
    }
}
