//! Event counts. They subtract, so a region is the difference of two snapshots.

use serde::{Deserialize, Serialize};

use crate::isa::EnergyClass;

/// Declares a fieldless enum with the names that reports use for it.
macro_rules! named_causes {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $name {
            pub const COUNT: usize = [$($text),*].len();
            pub const ALL: [Self; Self::COUNT] = [$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }
    };
}

named_causes! {
    /// Why an integer core retires nothing in a cycle.
    Stall {
        /// In `wfi`.
        Sleep = "sleep",
        Barrier = "barrier",
        /// The instruction cache has not delivered the word.
        Fetch = "fetch",
        /// A register waits for a load or an atomic.
        LoadUse = "load_use",
        /// A register waits for the FPU, the multiplier, a streamer or the DMA.
        OffloadResult = "offload_result",
        /// Too many accesses in flight, or the request register is full.
        MemoryBusy = "memory_busy",
        /// An older FP access to the same word has not finished.
        MemoryOrder = "memory_order",
        /// The FP subsystem takes no more instructions.
        FpQueue = "fp_queue",
        /// A streamer takes no configuration while a job waits.
        StreamConfig = "stream_config",
        MultiplierBusy = "multiplier_busy",
        DmaQueue = "dma_queue",
        Fence = "fence",
        /// A COPIFT queue is full or empty.
        CopiftQueue = "copift_queue",
    }
}

named_causes! {
    /// Why an FP subsystem starts no FPU operation in a cycle.
    FpuIdle {
        /// The integer core has sent nothing.
        NoInstruction = "no_instruction",
        /// The issue slot went to a load, a store or a CSR access.
        LoadStore = "load_store",
        /// A register waits for an older result.
        Dependency = "dependency",
        /// A stream has no element yet.
        StreamData = "stream_data",
        /// The pipeline is backed up, or the divider is busy.
        PipelineFull = "pipeline_full",
        MemoryBusy = "memory_busy",
        CopiftQueue = "copift_queue",
    }
}

/// Declares a struct of counts with a field-by-field difference and sum.
macro_rules! counts {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        pub(crate) struct $name { $($(#[$field_doc])* pub $field: $type,)* }

        impl Counts for $name {
            fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self {
                Self { $($field: self.$field.combine(&other.$field, with),)* }
            }
        }
    };
}

pub(crate) trait Counts: Sized {
    fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self;

    /// What happened since an earlier snapshot.
    fn since(&self, earlier: &Self) -> Self {
        self.combine(earlier, u64::wrapping_sub)
    }

    fn plus(&self, other: &Self) -> Self {
        self.combine(other, u64::wrapping_add)
    }
}

impl Counts for u64 {
    fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self {
        with(*self, *other)
    }
}

impl<const N: usize> Counts for [u64; N] {
    fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self {
        std::array::from_fn(|index| with(self[index], other[index]))
    }
}

impl<T: Counts> Counts for Vec<T> {
    fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self {
        self.iter().zip(other).map(|(ours, theirs)| ours.combine(theirs, with)).collect()
    }
}

counts! {
    /// The events of one core complex. `issued` plus all `stalls` is the cycle count.
    HartCounters {
        /// Instructions that the integer core retired or offloaded.
        issued: u64,
        /// By [`Stall`].
        stalls: [u64; Stall::COUNT],
        /// Integer loads and atomics.
        loads: u64,
        stores: u64,
        /// Multiplications and divisions.
        multiplies: u64,
        /// Instructions sent to the FP subsystem, `frep` included.
        fp_offloads: u64,
        /// Issues of the FP subsystem, each repetition counted.
        fp_issues: u64,
        fp_loads: u64,
        fp_stores: u64,
        /// FPU results by [`EnergyClass`].
        fpu_results: [u64; EnergyClass::COUNT],
        flops: u64,
        /// Data words that the streamers read or wrote.
        stream_words: u64,
        /// Index words that the streamers read or wrote.
        index_words: u64,
        /// Granted TCDM requests, the streamers' included.
        tcdm_accesses: u64,
        /// TCDM requests that had to be repeated.
        tcdm_conflicts: u64,
    }
}

counts! {
    /// The events outside the cores and the TCDM.
    SystemCounters {
        dma_bytes: u64,
        dma_busy_cycles: u64,
        /// DMA beats that read or wrote the TCDM.
        tcdm_beats: u64,
        /// Bytes read from or written to external memory, by any master.
        external_bytes: u64,
    }
}

counts! {
    /// The events of the whole cluster.
    Counters {
        cycles: u64,
        /// Times that the hardware barrier opened.
        barriers: u64,
        /// Lines that the L0 caches asked of the L1.
        icache_lookups: u64,
        /// Lines that the L1 fetched from memory.
        icache_refills: u64,
        system: SystemCounters,
        harts: Vec<HartCounters>,
    }
}
