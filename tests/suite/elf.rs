//! The ELF reader: what it finds, and what it says of files that it cannot run.

use proptest::prelude::*;
use snitchsim::Program;

use crate::support::{CODE, EXIT, bare_elf, elf, seeded};

fn patched(at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = elf(&EXIT, &[]);
    file[at..at + bytes.len()].copy_from_slice(bytes);
    file
}

#[test]
fn segments_and_symbols_are_found() {
    let program = Program::from_bytes(elf(&EXIT, &[("store", CODE + 8, 0)])).unwrap();
    assert_eq!(program.entry(), CODE);
    let segment = program.segments().next().unwrap();
    assert_eq!((segment.address, segment.bytes.len(), segment.size), (CODE, 16, 0x2_0000));
    assert_eq!(program.symbol("store").unwrap().address, CODE + 8);
    assert_eq!(program.nearest_symbol(CODE + 4).unwrap().name, "_start");
    assert_eq!(program.nearest_symbol(CODE + 12).unwrap().name, "store");
    assert_eq!(program.nearest_symbol(0x9000_0000), None);
}

#[test]
fn an_unusable_file_gets_one_line_that_says_why() {
    for (file, phrase) in [
        (bare_elf(&EXIT, &[("_start", CODE, 0)]), "no symbol `tohost`"),
        (bare_elf(&EXIT, &[]), "stripped"),
        (patched(4, &[2]), "64-bit"),
        (patched(18, &[62, 0]), "x86-64"),
        (patched(16, &[1]), "object file"),
        (patched(68, &[0xff; 4]), "cut short"),
        (elf(&EXIT, &[])[..100].to_vec(), "cut short"),
        (elf(&EXIT, &[])[..20].to_vec(), "cut short"),
        (b"int main() {}".to_vec(), "not a 32-bit RISC-V ELF"),
        (Vec::new(), "empty"),
    ] {
        let message = Program::from_bytes(file).unwrap_err().to_string();
        assert!(message.contains(phrase) && !message.contains('\n'), "{phrase}: {message}");
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_mangled_file_is_refused_or_sound(changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6)) {
        let mut file = elf(&EXIT, &[("data", CODE + 8, 4)]);
        for (at, byte) in changes {
            *at.get_mut(&mut file) = byte;
        }
        if let Ok(program) = Program::from_bytes(file) {
            for segment in program.segments() {
                prop_assert!(segment.bytes.len() as u32 <= segment.size);
                prop_assert!(u64::from(segment.address) + u64::from(segment.size) <= 1 << 32);
                prop_assert!(program.nearest_symbol(segment.address).is_none_or(|s| s.address <= segment.address));
            }
        }
    }
}
