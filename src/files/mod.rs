//! Reading and writing users' files: the one place that decodes text, bounds sizes and writes atomically.

mod number;
mod read;
mod settings;
mod text;
mod write;

pub(crate) use number::{as_count, parse_bound, parse_count, parse_number};
pub(crate) use read::{read_bytes, read_text, read_text_up_to};
pub(crate) use settings::{Setting, parse_lists, parse_settings};
pub(crate) use text::{decode_text, printable, suggest};
pub(crate) use write::{check_outputs, check_writable, is_stdout, write_atomically, write_streamed};

/// The operating system's message without its "(os error N)".
pub(crate) fn describe_io(error: &std::io::Error) -> String {
    let text = error.to_string();
    let cause = text.split(" (os error").next().unwrap_or(&text);
    cause.to_lowercase()
}
