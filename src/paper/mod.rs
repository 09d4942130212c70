//! The results of arXiv 2510.09163, measured anew: its figures, and a table of its numbers against ours.

mod causes;
mod cluster_figures;
mod comparison;
mod control;
mod page;
mod solvers;

use std::path::Path;

use control::Control;
use solvers::Solvers;

use crate::plot::Figure;
use crate::{Error, Result, files};

/// A figure with its file's name, and what the page says of it.
struct Exhibit {
    name: &'static str,
    heading: &'static str,
    caption: &'static str,
    figure: Figure,
}

fn problem_name(grid: usize, horizon: usize) -> String {
    format!("P{grid}x{grid}_H{horizon}")
}

/// Fills `folder`, with each figure in each of `formats`. `tell` hears of each finished piece.
pub(crate) fn regenerate(folder: &Path, formats: &[String], tell: &(dyn Fn(&str) + Sync)) -> Result<()> {
    let unusable =
        |error| Error::file(folder, format!("cannot be a folder for the reports: {}", files::describe_io(&error)));
    std::fs::create_dir_all(folder).map_err(unusable)?;
    files::check_writable(&folder.join("README.md"))?;
    let (solvers, control) = rayon::join(|| Solvers::measure(tell), || Control::measure(tell));
    let (solvers, control) = (solvers?, control?);
    let mut exhibits = control.exhibits()?;
    exhibits.extend(cluster_figures::exhibits(&solvers));
    for exhibit in &exhibits {
        for format in formats {
            exhibit.figure.save(&folder.join(exhibit.name).with_extension(format))?;
        }
    }
    solvers.table().save(&folder.join("solvers.csv"))?;
    let page =
        page::markdown(&comparison::sections(&solvers, &control), &exhibits, formats.first().map_or("svg", |f| f));
    files::write_atomically(&folder.join("README.md"), page.as_bytes())
}
