//! QPS files: MPS with a quadratic objective, in free or fixed format. This file splits them into sections and fields.

mod model;

use super::Qp;
use crate::files::{printable, suggest};
use crate::{Error, Result};
use model::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Quadratic,
    Unsupported(&'static str),
    End,
}

const SECTIONS: [(&str, Section); 16] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADOBJ", Section::Quadratic),
    ("QMATRIX", Section::Quadratic),
    ("QSECTION", Section::Quadratic),
    ("QCMATRIX", Section::Unsupported("quadratic constraints")),
    ("CSECTION", Section::Unsupported("cones")),
    ("SOS", Section::Unsupported("special ordered sets")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("ENDATA", Section::End),
];

/// No data line has more fields than five.
const TOO_MANY_FIELDS: usize = 7;

type Fields<'a> = Vec<&'a str>;

pub(super) fn parse(text: &str) -> Result<Qp> {
    // Only the fixed format allows blanks in names. If neither fits, the one that got further knows the cause.
    let model = read(text, free_fields)
        .or_else(|free| read(text, fixed_fields).map_err(|fixed| if fixed.0 > free.0 { fixed } else { free }));
    model.map_err(|(line, cause)| Error::new(cause).at_line(line))?.into_qp()
}

fn read<'a>(
    text: &'a str,
    split: fn(&'a str) -> Option<Fields<'a>>,
) -> std::result::Result<Model<'a>, (usize, String)> {
    let (mut model, mut section, mut number) = (Model::default(), None, 0);
    for line in text.lines() {
        number += 1;
        let content = line.trim_start();
        if content.is_empty() || content.starts_with(['*', '#']) {
            continue;
        }
        let outcome = if section == Some(Section::End) {
            Err("text follows ENDATA".into())
        } else if let Some((next, argument)) = header(line, section) {
            section = Some(next);
            open(&mut model, next, argument)
        } else {
            let fields = split(line).ok_or_else(|| "the fields are not in the columns of the fixed format".into());
            fields.and_then(|fields| take(&mut model, section, &fields))
        };
        outcome.map_err(|cause| (number, cause))?;
    }
    if section != Some(Section::End) {
        return Err((number, "the file ends without ENDATA; is it cut short?".into()));
    }
    Ok(model)
}

/// A data line may start with a section's name too: many files call their right-hand side RHS.
fn header(line: &str, current: Option<Section>) -> Option<(Section, Option<&str>)> {
    let mut words = line.split_whitespace();
    let first = words.next()?;
    let &(_, section) = SECTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(first))?;
    let argument = words.next().filter(|word| !word.starts_with(['*', '#', '$']));
    let takes_argument = !matches!(section, Section::Rhs | Section::Ranges | Section::Bounds | Section::Columns);
    let is_header =
        argument.is_none() || current.is_none() || (takes_argument && !line.starts_with(char::is_whitespace));
    is_header.then_some((section, argument))
}

fn open<'a>(model: &mut Model<'a>, section: Section, argument: Option<&'a str>) -> std::result::Result<(), String> {
    match (section, argument) {
        (Section::Unsupported(what), _) => Err(format!("the problem has {what}, which a QP cannot hold")),
        (Section::Sense | Section::ObjectiveName, Some(word)) => take(model, Some(section), &[word]),
        (Section::Quadratic, Some(row)) if !model.is_objective(row) => {
            Err("the problem has quadratic constraints, which a QP cannot hold".into())
        }
        _ => Ok(()),
    }
}

fn take<'a>(model: &mut Model<'a>, section: Option<Section>, fields: &[&'a str]) -> std::result::Result<(), String> {
    match (section, fields) {
        (_, []) => Ok(()),
        (Some(Section::Sense), [sense]) => model.set_sense(sense),
        (Some(Section::ObjectiveName), [name]) => model.name_objective(name),
        (None | Some(Section::Name), [word, ..]) | (_, [word]) => Err(format!(
            "`{}` is not a section of a QPS file{}",
            printable(word),
            suggest(word, SECTIONS.map(|(name, _)| name))
        )),
        (Some(Section::Rows), [kind, name]) => model.add_row(kind, name),
        (Some(Section::Rows), _) => Err("expected a row's type and name".into()),
        (Some(Section::Columns), [column, pairs @ ..]) => model.add_column(column, pairs),
        (Some(Section::Rhs), _) => model.add_sides(fields, false),
        (Some(Section::Ranges), _) => model.add_sides(fields, true),
        (Some(Section::Bounds), [kind, rest @ ..]) => model.add_bound(kind, rest),
        (Some(Section::Quadratic), [column, pairs @ ..]) => model.add_quadratic(column, pairs),
        _ => Err("expected one word".into()),
    }
}

fn free_fields(line: &str) -> Option<Fields<'_>> {
    let starts_comment = |word: &str| word.starts_with('$') || word == "#" || word == "*";
    Some(line.split_whitespace().take_while(|word| !starts_comment(word)).take(TOO_MANY_FIELDS).collect())
}

fn fixed_fields(line: &str) -> Option<Fields<'_>> {
    const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];
    let part = |from: usize, to: usize| line.get(from.min(line.len())..to.min(line.len())).map(str::trim);
    let (mut fields, mut end) = (Vec::new(), 0);
    for (from, to) in FIELDS {
        part(end, from).filter(|gap| gap.is_empty())?;
        fields.extend(Some(part(from, to)?).filter(|field| !field.is_empty()));
        end = to;
    }
    part(end, line.len())?.is_empty().then_some(fields)
}
