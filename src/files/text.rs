//! Bytes to text, and users' text in messages.

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with `\n`.
///
/// Anything else is read as Latin-1. Every key and number that we read is ASCII, so a legacy code
/// page can change only comments and the spelling of names, and distinct names stay distinct.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String, String> {
    if let Some(kind) = binary_kind(bytes) {
        return Err(format!("is {kind}; expected plain text"));
    }
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => decode_utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => decode_utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => decode_utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => decode_utf16(bytes, u16::from_be_bytes)?,
        _ => decode_bytes(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    };
    if text.contains('\0') {
        return Err("holds binary data; expected plain text".into());
    }
    // Joined files have a mark in the middle, and DOS editors end a file with Ctrl-Z.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn binary_kind(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x1f, 0x8b, ..] => Some("compressed with gzip (unpack it first)"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("compressed with xz (unpack it first)"),
        [b'P', b'K', 3, 4, ..] => Some("a zip archive or a spreadsheet"),
        [0x7f, b'E', b'L', b'F', ..] => Some("an ELF program"),
        _ => None,
    }
}

fn decode_bytes(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks::<2>();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| "is binary or broken UTF-16; expected plain text".into())
}

fn decode_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks::<4>();
    let text: Option<String> = units.iter().map(|&u| char::from_u32(unit(u))).collect();
    text.filter(|_| rest.is_empty()).ok_or_else(|| "is binary or broken UTF-32; expected plain text".into())
}

/// Users' text made fit for a terminal: control characters escaped, and cut at 200 characters.
pub(crate) fn printable(text: &str) -> String {
    const MAX_CHARS: usize = 200;
    let mut shown = String::new();
    for (count, c) in text.chars().enumerate() {
        if count == MAX_CHARS {
            shown.push('…');
            break;
        } else if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// " (did you mean `x`?)" for the candidate nearest to a misspelt word, or nothing if none is near.
pub(crate) fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> String {
    let word = printable(word).to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::normalized_damerau_levenshtein(&word, &candidate);
        let shares_a_part = word.len() >= 3 && (candidate.contains(&word) || word.contains(&candidate));
        if shares_a_part { 0.5 + edits / 2.0 } else { edits }
    };
    candidates
        .into_iter()
        .map(|candidate| (likeness(candidate.as_ref()), candidate))
        .filter(|(likeness, _)| *likeness >= 0.5)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, candidate)| format!(" (did you mean `{}`?)", printable(candidate.as_ref())))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for source in ["a = 1\r\n# 25 °C\r\n", "\u{feff}a = 1\r# 25 °C\r", "a = 1\n# 25 °C\n\u{1a}"] {
            let encodings: [Vec<u8>; 5] = [
                source.into(),
                source.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                source.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                source.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                source.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode_text(&bytes).unwrap(), "a = 1\n# 25 °C\n");
            }
        }
        assert_eq!(decode_text(b"# 25 \xb0C").unwrap(), "# 25 °C");
    }

    #[test]
    fn binary_files_are_named() {
        assert!(decode_text(b"\x1f\x8b\x08").unwrap_err().contains("gzip"));
        assert!(decode_text(b"abc\0\0def").unwrap_err().contains("binary"));
        assert!(decode_text(b"\xff\xfea\0b").unwrap_err().contains("UTF-16"));
    }

    #[test]
    fn only_near_words_are_suggested() {
        assert_eq!(suggest("bnaks", ["banks", "size_kib"]), " (did you mean `banks`?)");
        assert_eq!(suggest("size", ["banks", "size_kib"]), " (did you mean `size_kib`?)");
        assert_eq!(suggest("zzz", ["banks", "size_kib"]), "");
    }
}
