//! Upstream's keys: for each, the default of its schema and our key.

pub(super) type Key = (&'static str, &'static str, &'static str);

/// Where the schema has no default, that of upstream's default cluster stands in.
pub(super) const CLUSTER: &[Key] = &[
    ("data_width", "64", "data_width"),
    ("dma_data_width", "512", "dma.data_width"),
    ("dma_nr_channels", "1", "dma.channels"),
    ("dma_req_fifo_depth", "3", "dma.queue_depth"),
    ("dma_axi_req_fifo_depth", "3", "dma.bursts_in_flight"),
    ("narrow_trans", "4", "axi.narrow_transactions"),
    ("wide_trans", "4", "axi.wide_transactions"),
    ("caq_depth", "8", "fpu.address_queue_depth"),
    ("caq_tag_width", "16", "fpu.address_queue_tag_bits"),
    ("cluster_base_addr", "0", "memory.cluster_base"),
    ("cluster_base_hartid", "0", "memory.first_hart_id"),
    ("cluster_periph_size", "60", "memory.peripherals_kib"),
    ("zero_mem_size", "64", "memory.zero_memory_kib"),
    ("ext_mem_size", "1", "memory.extension_kib"),
    ("alias_region_enable", "false", "memory.alias"),
    ("alias_region_base", "0x18000000", "memory.alias_base"),
    ("int_bootrom_enable", "true", "memory.boot_rom"),
    ("boot_addr", "0x80000000", "memory.boot_address"),
];

pub(super) const TCDM: &[Key] =
    &[("size", "128", "tcdm.size_kib"), ("banks", "32", "tcdm.banks"), ("hyperbanks", "1", "tcdm.hyperbanks")];

pub(super) const TIMING: &[Key] = &[
    ("lat_comp_fp64", "3", "fpu.latency_fp64"),
    ("lat_comp_fp32", "3", "fpu.latency_fp32"),
    ("lat_comp_fp16", "1", "fpu.latency_fp16"),
    ("lat_comp_fp16_alt", "2", "fpu.latency_fp16_alt"),
    ("lat_comp_fp8", "1", "fpu.latency_fp8"),
    ("lat_comp_fp8_alt", "1", "fpu.latency_fp8_alt"),
    ("lat_noncomp", "1", "fpu.latency_noncomp"),
    ("lat_conv", "1", "fpu.latency_convert"),
    ("lat_sdotp", "2", "fpu.latency_dot_product"),
    ("narrow_xbar_latency", "CUT_ALL_PORTS", "axi.narrow_latency"),
    ("wide_xbar_latency", "CUT_ALL_PORTS", "axi.wide_latency"),
    ("register_core_req", "false", "registers.core_request"),
    ("register_core_rsp", "false", "registers.core_response"),
    ("register_offload_req", "false", "registers.offload_request"),
    ("register_offload_rsp", "false", "registers.offload_response"),
    ("register_fpu_req", "false", "registers.fpu_request"),
    ("register_fpu_in", "false", "registers.fpu_in"),
    ("register_fpu_out", "false", "registers.fpu_out"),
    ("register_sequencer", "false", "registers.sequencer"),
    ("register_tcdm_cuts", "false", "registers.tcdm_cuts"),
    ("register_ext_narrow", "false", "registers.external_narrow"),
    ("register_ext_wide", "false", "registers.external_wide"),
];

pub(super) const ICACHE: &[Key] = &[("size", "8", "icache.size_kib"), ("cacheline", "128", "icache.line_bits")];

/// Our keys here are those of `[core]` and `[dma_core]`.
pub(super) const CORE: &[Key] = &[
    ("isa", "rv32imafd", "isa"),
    ("Xdiv_sqrt", "false", "div_sqrt"),
    ("xf16", "false", "fp16"),
    ("xf16alt", "false", "fp16_alt"),
    ("xf8", "false", "fp8"),
    ("xf8alt", "false", "fp8_alt"),
    ("xfvec", "false", "simd"),
    ("xfdotp", "false", "dot_product"),
    ("xcopift", "false", "copift"),
    ("xfrep", "true", "frep"),
    ("private_ipu", "false", "private_multiplier"),
    ("num_int_outstanding_loads", "1", "outstanding_loads"),
    ("num_int_outstanding_mem", "1", "outstanding_accesses"),
    ("num_fp_outstanding_loads", "4", "fp_outstanding_loads"),
    ("num_fp_outstanding_mem", "1", "fp_outstanding_accesses"),
];

pub(super) const SEQUENCER: &[Key] =
    &[("num_sequencer_instructions", "16", "frep.buffer"), ("num_sequencer_loops", "1", "frep.loops")];

pub(super) const STREAMER: &[Key] = &[
    ("num_loops", "4", "streams.loops"),
    ("data_credits", "4", "streams.data_credits"),
    ("rpt_width", "4", "streams.repeat_bits"),
];

/// These count only on a streamer with indirection hardware.
pub(super) const INDIRECTOR: &[Key] =
    &[("indir_out_spill", "true", "streams.address_spill"), ("shift_width", "3", "streams.shift_bits")];

pub(super) const XPULP: [&str; 10] = [
    "xpulppostmod",
    "xpulpabs",
    "xpulpbitop",
    "xpulpbr",
    "xpulpclip",
    "xpulpmacsi",
    "xpulpminmax",
    "xpulpslet",
    "xpulpvect",
    "xpulpvectshufflepack",
];
