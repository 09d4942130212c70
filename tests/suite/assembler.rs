//! The tests' own assembler, against encodings from llvm-mc.

use snitchsim::Program;

use crate::support::{CODE, assemble};

#[test]
fn encodes_as_llvm_does() {
    let source = "
        top: li a0, -5; li a1, 0x12345fff  # two words
        sw a1, -4(sp); beqz a0, top; fmadd.d ft3, f1, fa0, ft11, rtz; csrr t0, mcycle
        amoadd.w a0, a1, (a2); fadd.s f1, f2, f3; call top
        data: .word data+2*4; .half 1, 2";
    let program = Program::from_bytes(assemble(source)).unwrap();
    let expected: [u32; 12] = [
        0xffb0_0513,
        0x1234_65b7,
        0xfff5_8593,
        0xfeb1_2e23,
        0xfe05_08e3,
        0xfaa0_91c3,
        0xb000_22f3,
        0x00b6_252f,
        0x0031_70d3,
        0xfddf_f0ef,
        0x8000_0030,
        0x0002_0001,
    ];
    assert_eq!(program.segments().next().unwrap().bytes, expected.map(u32::to_le_bytes).as_flattened());
    let data = program.symbol("data").unwrap();
    assert_eq!((data.address, data.size), (CODE + 40, 8));
}
