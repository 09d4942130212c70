//! The values that each key can take, whatever the other keys say.

use std::fmt;

use serde_json::Value;

use super::limits::*;
use crate::files::{self, printable};
use crate::{Error, Result};

/// The RTL's other modes remove registers from the crossbars, and are not modelled.
const CROSSBAR_LATENCIES: &[&str] = &["CUT_ALL_PORTS"];
const ISAS: &[&str] = &["rv32ima", "rv32imaf", "rv32imafd", "rv32imac", "rv32imafc", "rv32imafdc"];

#[derive(Clone, Copy)]
pub(super) enum Range {
    Flag,
    /// A flag whose other value the hardware has, but the simulator does not model.
    Only(bool),
    Whole(usize, usize),
    PowerOfTwo(usize, usize),
    Address,
    Real(f64, f64),
    Word(&'static [&'static str]),
}

/// The range of a key, which has the value `current` now.
pub(super) fn of(key: &str, current: &Value) -> Range {
    use Range::*;
    match key.strip_prefix("dma_").filter(|key| key.starts_with("core.")).unwrap_or(key) {
        "version" => Whole(1, 1),
        "cores" => Whole(1, MAX_CORES),
        "data_width" => PowerOfTwo(32, 64),
        "clock_mhz" => Real(1.0, 10_000.0),
        "energy_table" => Word(&["snitch", "controlpulp"]),
        "tcdm.size_kib" => PowerOfTwo(1, MAX_TCDM_KIB),
        "tcdm.banks" => PowerOfTwo(1, MAX_BANKS),
        "tcdm.hyperbanks" => Whole(1, 2),
        "icache.size_kib" => PowerOfTwo(1, 1024),
        "icache.ways" => PowerOfTwo(1, MAX_ICACHE_WAYS),
        "icache.line_bits" => PowerOfTwo(64, 1024),
        "core.isa" => Word(ISAS),
        "core.outstanding_loads"
        | "core.outstanding_accesses"
        | "core.fp_outstanding_loads"
        | "core.fp_outstanding_accesses" => Whole(1, MAX_OUTSTANDING),
        "fpu.address_queue_depth" => Whole(1, MAX_ADDRESS_QUEUE),
        "fpu.address_queue_tag_bits" => Whole(1, 29),
        "frep.buffer" => PowerOfTwo(2, MAX_FREP_BUFFER),
        "frep.loops" => Whole(1, MAX_FREP_LOOPS),
        "streams.loops" => Whole(1, MAX_STREAM_LOOPS),
        "streams.data_credits" | "streams.index_credits" | "streams.slave_credits" => Whole(1, MAX_STREAM_CREDITS),
        "streams.shift_bits" => Whole(1, 4),
        "streams.repeat_bits" => Whole(1, 16),
        "dma.data_width" => PowerOfTwo(64, 1024),
        "dma.channels" => Whole(1, 8),
        "dma.queue_depth" | "dma.bursts_in_flight" => Whole(2, MAX_DMA_QUEUE),
        "axi.narrow_transactions" | "axi.wide_transactions" => Whole(1, 256),
        "axi.narrow_latency" | "axi.wide_latency" => Word(CROSSBAR_LATENCIES),
        "registers.core_request"
        | "registers.core_response"
        | "registers.offload_request"
        | "registers.offload_response"
        | "registers.fpu_request" => Only(true),
        "memory.peripherals_kib" => Whole(1, 65536),
        "memory.zero_memory_kib" | "memory.extension_kib" => Whole(0, 65536),
        "memory.dram_size_mib" => PowerOfTwo(1, 2048),
        "memory.first_hart_id" => Whole(0, 1023),
        key if key.starts_with("fpu.latency_") => Whole(1, MAX_FPU_LATENCY),
        _ if current.is_boolean() => Flag,
        "memory.cluster_base" | "memory.alias_base" | "memory.boot_address" | "memory.dram_base" => Address,
        _ => Whole(0, 65536),
    }
}

impl Range {
    /// The value that a user's text stands for, if it is in range.
    pub fn parse(self, key: &str, text: &str) -> Result<Value> {
        let value = match self {
            Self::Flag | Self::Only(_) => parse_flag(text).map(Value::from),
            Self::Whole(..) | Self::PowerOfTwo(..) | Self::Address => parse_whole(text).map(Value::from),
            Self::Real(..) => files::parse_number(text).ok().map(Value::from),
            Self::Word(words) => words.iter().find(|word| word.eq_ignore_ascii_case(text)).map(|&word| word.into()),
        };
        value.filter(|value| self.holds(value)).ok_or_else(|| self.refusal(key, text))
    }

    pub fn holds(self, value: &Value) -> bool {
        let whole = |low, high| value.as_u64().filter(|whole| (low as u64..=high as u64).contains(whole));
        match self {
            Self::Flag => value.is_boolean(),
            Self::Only(flag) => *value == flag,
            Self::Whole(low, high) => whole(low, high).is_some(),
            Self::PowerOfTwo(low, high) => whole(low, high).is_some_and(u64::is_power_of_two),
            Self::Address => whole(0, u32::MAX as usize).is_some_and(|address| address % 4 == 0),
            Self::Real(low, high) => value.as_f64().is_some_and(|real| (low..=high).contains(&real)),
            Self::Word(words) => words.iter().any(|word| value == word),
        }
    }

    pub fn refusal(self, key: &str, text: &str) -> Error {
        let text = if text.is_empty() { "empty".into() } else { printable(text) };
        Error::new(format!("{key} cannot be {text}: it must be {self}"))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Flag => write!(f, "true or false"),
            Self::Only(flag) => write!(f, "{flag} (the other setting is not modelled)"),
            Self::Whole(low, high) if low == high => write!(f, "{low}"),
            Self::Whole(low, high) => write!(f, "a whole number from {low} to {high}"),
            Self::PowerOfTwo(low, high) if 2 * low == high => write!(f, "{low} or {high}"),
            Self::PowerOfTwo(low, high) => write!(f, "a power of two from {low} to {high}"),
            Self::Address => write!(f, "a multiple of 4 from 0 to 0xfffffffc"),
            Self::Real(low, high) => write!(f, "a number from {low} to {high}"),
            Self::Word([word]) => write!(f, "{word} (no other is modelled)"),
            Self::Word(words) => write!(f, "one of {}", words.join(", ")),
        }
    }
}

fn parse_flag(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

fn parse_whole(text: &str) -> Option<u64> {
    let lower = text.to_lowercase();
    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some(digits) = lower.strip_prefix(prefix) {
            return u64::from_str_radix(&digits.replace('_', ""), radix).ok();
        }
    }
    files::parse_number(text).ok().filter(|real| *real >= 0.0 && real.fract() == 0.0).map(|real| real as u64)
}
