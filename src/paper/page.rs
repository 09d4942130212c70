//! The README of the reports.

use std::fmt::Write;

use super::Exhibit;
use super::comparison::{Claim, Row, Section};

/// Beyond this share of the paper's value, a difference needs its cause.
const TOLERANCE: f64 = 0.15;

const INTRODUCTION: &str = "\
# The paper, regenerated

The results of Ottaviano et al., *Co-designing a Programmable RISC-V Accelerator for MPC-based Energy and Thermal
Management of Many-Core HPC Processors* (arXiv 2510.09163), as snitchsim measures them. One command writes this page
and everything beside it; `--format svg,pdf,png` adds the other formats:

    snitchsim paper -o reports

Unless a row says otherwise: the `controlpulp` preset (8 cores, 500 MHz), FP32, the pruned model, horizon 2. `best` is
snitchsim's own solver, which the paper does not have. [solvers.csv](solvers.csv) has every run.

The paper gives no thermal constants, and its matrices are not ours to ship. The problems here come from snitchsim's
own model of the chip, so their factors differ from the paper's in size and shape. No baseline is slowed, and no model
tuned, to meet a figure; only the two rows marked so are fitted. A cause stands wherever ours is more than 15 %
from the paper's value, or on the wrong side of its bound.
";

/// Three significant digits, or all of a whole number's, with thousands apart.
pub(super) fn rounded(value: f64) -> String {
    match value.abs() {
        size if !size.is_finite() => "not finite".into(),
        size if size >= 100.0 || value.fract() == 0.0 => crate::report::table::count(value.round() as u64),
        size if size < 0.01 => format!("{value:.1e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()) as usize),
    }
}

impl Claim {
    /// The paper's cell, and the value of it that is nearest to ours.
    fn against(self, ours: f64) -> (String, f64) {
        match self {
            Self::Is(value) => (value.to_string(), value),
            Self::About(value) => (format!("about {value}"), value),
            Self::Under(value) => (format!("under {value}"), value),
            Self::Between(low, high) => (format!("{low} to {high}"), ours.clamp(low, high)),
        }
    }

    fn agrees_with(self, ours: f64) -> bool {
        match self {
            Self::Under(bound) => ours <= bound,
            _ => (ours / self.against(ours).1 - 1.0).abs() <= TOLERANCE,
        }
    }
}

fn line(Row { what, paper, ours, cause }: &Row) -> String {
    let (cell, nearest) = paper.against(*ours);
    let cause = match paper.agrees_with(*ours) {
        true if (ours / nearest - 1.0).abs() > TOLERANCE => "Within the paper's bound.",
        true => "",
        false => cause,
    };
    format!("| {what} | {cell} | {} | {:.2} | {cause} |\n", rounded(*ours), ours / nearest)
}

pub(super) fn markdown(sections: &[Section], exhibits: &[Exhibit], format: &str) -> String {
    let mut page = String::from(INTRODUCTION);
    for Section { heading, note, rows } in sections {
        let _ = write!(page, "\n## {heading}\n\n| What | The paper | Ours | Ratio | Cause |\n|---|--:|--:|--:|---|\n");
        page.extend(rows.iter().map(line));
        let _ = write!(page, "\n{note}\n");
    }
    page += "\n## Figures\n";
    for Exhibit { name, heading, caption, .. } in exhibits {
        let _ = write!(page, "\n### {heading}\n\n{caption}\n\n![{heading}]({name}.{format})\n");
    }
    page
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cause_stands_only_beside_a_difference() {
        let row = |paper, ours| line(&Row { what: "x".into(), paper, ours, cause: "why".into() });
        assert_eq!(row(Claim::Is(10.0), 11.44), "| x | 10 | 11.4 | 1.14 |  |\n");
        assert_eq!(row(Claim::Is(10.0), 8.4), "| x | 10 | 8.40 | 0.84 | why |\n");
        assert_eq!(row(Claim::Under(10.0), 10.5), "| x | under 10 | 10.5 | 1.05 | why |\n");
        assert_eq!(row(Claim::Between(100.0, 300.0), 1200.4), "| x | 100 to 300 | 1,200 | 4.00 | why |\n");
    }
}
