//! Numbers as people and Fortran programs write them.

use super::printable;

/// A finite number: `1.5`, `+.5`, `1e+03`, `1D-3`, `1_000`. The error is a cause for the caller to place.
pub(crate) fn parse_number(text: &str) -> Result<f64, String> {
    let value = parse_bound(text)?;
    if value.is_finite() { Ok(value) } else { Err(format!("`{}` is not a finite number", printable(text.trim()))) }
}

/// Like [`parse_number`], but `inf` and `-infinity` are numbers too. NaN never is.
pub(crate) fn parse_bound(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let value = text.parse::<f64>().or_else(|_| respell(text).parse());
    value.ok().filter(|value| !value.is_nan()).ok_or_else(|| {
        let hint = if text.replace(',', "").parse::<f64>().is_ok() {
            " (write a decimal point, and no thousands separator)"
        } else {
            ""
        };
        format!("`{}` is not a number{hint}", printable(text))
    })
}

/// A whole number in any spelling: `5000`, `1e9`, `1_000_000`.
pub(crate) fn parse_count(text: &str) -> Result<u64, String> {
    text.parse().ok().or_else(|| as_count(parse_number(text).ok()?)).ok_or_else(|| "expected a whole number".into())
}

pub(crate) fn as_count(value: f64) -> Option<u64> {
    (value >= 0.0 && value.fract() == 0.0).then_some(value as u64)
}

fn respell(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let is_digit = |i: usize| chars.get(i).is_some_and(char::is_ascii_digit);
    let respelt = chars.iter().enumerate().filter_map(|(i, &c)| match c {
        'd' | 'D' => Some('e'),
        '\u{2212}' => Some('-'),
        '_' if is_digit(i.wrapping_sub(1)) && is_digit(i + 1) => None,
        _ => Some(c),
    });
    respelt.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings() {
        for (text, value) in [("1D-3", 1e-3), (" 1e+03\t", 1e3), ("+.5", 0.5), ("−2.", -2.0), ("1_000", 1e3)] {
            assert_eq!(parse_number(text), Ok(value));
        }
        assert_eq!(parse_bound("-Inf"), Ok(f64::NEG_INFINITY));
    }

    #[test]
    fn doubtful_text_is_refused() {
        for text in ["", "nan", "inf", "1e999", "1.2.3", "d", "1 000", "_1", "0x10"] {
            assert!(parse_number(text).is_err(), "{text}");
        }
        assert!(parse_number("1,5").unwrap_err().contains("decimal point"));
    }
}
