//! Tells what is wrong with a file that is not a whole 32-bit RISC-V executable.

const EXPECTED: &str = "not a 32-bit RISC-V ELF";
const HEADER_BYTES: usize = 52;
const RISCV: u16 = 243;

pub(super) fn check(bytes: &[u8]) -> Result<(), String> {
    if bytes.is_empty() {
        return Err(format!("{EXPECTED}: the file is empty"));
    }
    if !super::is_elf(bytes) {
        return Err(format!("{EXPECTED}: it does not start with the ELF signature"));
    }
    let Some(header) = bytes.first_chunk::<HEADER_BYTES>() else {
        return Err(cut_short(bytes.len(), HEADER_BYTES as u64));
    };
    let is_big_endian = header[5] == 2;
    let half = |at: usize| {
        let value = u16::from_le_bytes([header[at], header[at + 1]]);
        if is_big_endian { value.swap_bytes() } else { value }
    };
    let word = |at: usize| u64::from(half(at)) | u64::from(half(at + 2)) << 16;
    if half(18) != RISCV {
        return Err(format!("{EXPECTED}: it is for another machine ({})", machine_name(half(18))));
    }
    if header[4] == 2 {
        return Err(format!("{EXPECTED}: it is 64-bit; build it with --target=riscv32 or -march=rv32imafd"));
    }
    if is_big_endian {
        return Err("a big-endian ELF; the cluster is little-endian".into());
    }
    match half(16) {
        2 => {}
        1 => return Err("an object file, not an executable; link it first".into()),
        3 => return Err("a shared or position-independent ELF; link it with -static -no-pie".into()),
        other => return Err(format!("an ELF of type {other}, not an executable")),
    }
    let table_end = |offset, entry_size, count| word(offset) + u64::from(half(entry_size)) * u64::from(half(count));
    let needed = table_end(28, 42, 44).max(table_end(32, 46, 48));
    if needed > bytes.len() as u64 {
        return Err(cut_short(bytes.len(), needed));
    }
    Ok(())
}

pub(super) fn cut_short(has: usize, needs: u64) -> String {
    format!("the ELF is cut short (truncated): it has {has} bytes, and its headers call for {needs}")
}

fn machine_name(machine: u16) -> String {
    match machine {
        3 => "x86".into(),
        8 => "MIPS".into(),
        20 | 21 => "PowerPC".into(),
        40 => "ARM".into(),
        62 => "x86-64".into(),
        183 => "AArch64".into(),
        other => format!("ELF machine {other}"),
    }
}
