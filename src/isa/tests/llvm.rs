//! The disassembler and the compressed instructions against llvm-mc.

use std::process::Command;

use super::random_words;
use crate::isa::operand::Operand;
use crate::isa::{Features, decode, disassemble, expand_compressed};

/// What llvm-mc makes of each instruction; `None` where it knows no such encoding.
fn llvm(words: &[u32], options: &[&str]) -> Vec<Option<String>> {
    let bytes = |word: &u32| word.to_le_bytes().into_iter().take(if word & 3 == 3 { 4 } else { 2 });
    let line = |word| format!("[{}]\n", bytes(word).map(|byte| format!("{byte:#x} ")).collect::<String>());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, words.iter().map(line).collect::<String>()).unwrap();
    let target = ["--disassemble", "-triple=riscv32", "-mattr=+m,+a,+f,+d,+c,+zfh"];
    let output = Command::new("llvm-mc-19").args(target).args(options).arg(file.path()).output().unwrap();
    let mut known = vec![true; words.len()];
    for warning in String::from_utf8(output.stderr).unwrap().lines().filter(|line| line.contains("invalid")) {
        known[warning.split(':').nth(1).unwrap().parse::<usize>().unwrap() - 1] = false;
    }
    let text = String::from_utf8(output.stdout).unwrap();
    let mut lines = text.lines().filter(|line| !line.contains(".text")).map(|line| line.trim().replace('\t', " "));
    known.into_iter().map(|known| known.then(|| lines.next().unwrap())).collect()
}

/// Writes numbers alike, and drops what only one side prints: default rounding modes and memory ordering.
fn normalise(text: &str) -> Vec<String> {
    let text =
        text.replace(".aqrl", "").replace(".aq", "").replace(".rl", "").replace(", dyn", "").replace(", rne", "");
    let number = |token: &str| match token.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(|bits| bits as i32),
        None => token.parse().ok(),
    };
    text.split([' ', ',']).map(|token| number(token).map_or(token.to_owned(), |value| value.to_string())).collect()
}

#[test]
#[ignore = "needs llvm-mc-19"]
fn standard_instructions_read_as_llvm_writes_them() {
    let standard = Features::M | Features::A | Features::F | Features::D | Features::DIV_SQRT | Features::F16;
    let mut cases = random_words(100);
    cases.retain(|(row, word)| decode(*word, standard).is_ok() && !row.mnemonic.starts_with(['v']));
    // Their operands mean nothing to this core, and we do not print them.
    cases.retain(|(row, _)| !row.mnemonic.contains("fence"));
    for (_, word) in cases.iter_mut().filter(|(row, _)| row.operands.contains(&Operand::Csr)) {
        *word = *word & 0xf_ffff | 0xb00 << 20;
    }
    let words: Vec<u32> = cases.iter().map(|case| case.1).collect();
    for ((row, word), theirs) in cases.into_iter().zip(llvm(&words, &["-M", "no-aliases"])) {
        let has = |operand| row.operands.contains(&operand);
        let reserved = (has(Operand::RoundingMode) && matches!(word >> 12 & 7, 5 | 6))
            || (has(Operand::Shift) && word & 1 << 25 != 0);
        let ours = disassemble(word, 0);
        if !reserved {
            assert_eq!(Some(normalise(&ours)), theirs.as_deref().map(normalise), "{word:08x}");
        }
    }
}

#[test]
#[ignore = "needs llvm-mc-19"]
fn every_compressed_instruction_expands_as_llvm_reads_it() {
    let halves: Vec<u32> = (0..1 << 16).filter(|half| half & 3 != 3).collect();
    let expanded: Vec<Option<u32>> = halves.iter().map(|&half| expand_compressed(half as u16)).collect();
    let long_forms = llvm(&expanded.iter().map(|word| word.unwrap_or(0x13)).collect::<Vec<_>>(), &[]);
    let mut agreeing = 0;
    for (index, theirs) in llvm(&halves, &[]).into_iter().enumerate() {
        let half = halves[index];
        match (theirs, expanded[index].and(long_forms[index].clone())) {
            // LLVM keeps hints in their compressed spelling.
            (Some(hint), Some(_)) if hint.starts_with("c.") => {}
            (Some(theirs), Some(ours)) => {
                assert_eq!(
                    ours.replace(" zero,", ""),
                    theirs.replace(" zero,", "").replace("mv", if half >> 13 == 4 { "add" } else { "mv" }),
                    "{half:04x}"
                );
                agreeing += 1;
            }
            // LLVM also takes RV64's shifts by 32 and more, and `c.lui` of zero, which are reserved.
            (Some(theirs), None) => {
                assert!(["unimp", "sll", "srl", "sra", "lui"].iter().any(|name| theirs.contains(name)), "{theirs}")
            }
            (None, ours) => assert_eq!(ours, None, "{half:04x}"),
        }
    }
    assert!(agreeing > 44_000, "{agreeing}");
}
