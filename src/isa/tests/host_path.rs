//! The host's FPU and the exact path are independent, so each checks the other.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::isa::float::Fast;
use crate::isa::float::{Env, INEXACT, execute, host};
use crate::isa::table::ROWS;
use crate::isa::{Features, FpOp, decode};

fn fast_operations() -> Vec<(FpOp, bool)> {
    let all = ROWS.iter().map(|row| (decode(row.pattern, Features::all()).unwrap().fp, row.mnemonic.contains(".d")));
    all.filter(|(op, _)| op.fast() != Fast::No).collect()
}

/// Mostly numbers of few bits near 1, the ends of the range and its square root, where results change class.
fn edgy(random: &mut ChaCha8Rng, exponent_bits: u32, fraction_bits: u32) -> u64 {
    let (top, choice) = ((1 << exponent_bits) - 1, random.next_u64());
    let exponents =
        [0, 0, 1, top / 4, top / 2 - 1, top / 2, top / 2, top / 4 * 3, top - 1, top, random.next_u64() & top];
    let fractions = [0, 0, 1, u64::MAX, 1 << (fraction_bits - 1), random.next_u64(), random.next_u64()];
    let pick = |options: &[u64], byte: u32| options[(choice >> (8 * byte)) as u8 as usize % options.len()];
    ((choice >> 63) << exponent_bits | pick(&exponents, 0)) << fraction_bits
        | pick(&fractions, 1) & ((1 << fraction_bits) - 1)
}

#[test]
fn the_host_answers_only_when_it_is_right() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    assert_eq!(fast_operations().len(), 27);
    for (op, double) in fast_operations() {
        let mut answered = 0;
        for round in 0..20_000 {
            let flen64 = double || round % 2 == 0;
            let boxing = if flen64 && round % 64 != 0 { u64::MAX << 32 } else { 0 };
            let operands =
                [(); 3].map(|()| if double { edgy(&mut random, 11, 52) } else { boxing | edgy(&mut random, 8, 23) });
            let Some(quick) = host(op.fast(), &operands, &flen64) else { continue };
            let (exact, flags) = execute(op, operands, Env { frm: 0, fmode: 0, flen64 });
            assert_eq!((quick, 0), (exact, flags & !INEXACT), "{op:?} {operands:x?}");
            answered += 1;
        }
        assert!(answered > 10_000, "{op:?} {answered}");
    }
}

#[test]
fn zeros_and_cancellations_stay_on_the_host() {
    for (op, double) in fast_operations() {
        for values in [[0.0, 0.0, 0.0], [0.0, 3.0, 0.0], [1.0, 3.0, 3.0], [1.0, 3.0, -3.0]] {
            let operands =
                values.map(|value: f64| if double { value.to_bits() } else { (value as f32).to_bits().into() });
            assert!(host(op.fast(), &operands, &double).is_some(), "{op:?} {values:?}");
        }
    }
}
