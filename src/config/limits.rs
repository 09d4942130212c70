//! The largest hardware that the simulator's fixed-size state can hold.

pub(crate) const MAX_CORES: usize = 64;

pub(crate) const MAX_BANKS: usize = 256;
pub(crate) const MAX_TCDM_KIB: usize = 65536;
/// Loads or accesses in flight, of either load/store unit.
pub(crate) const MAX_OUTSTANDING: usize = 16;
pub(crate) const MAX_FPU_LATENCY: usize = 12;
pub(crate) const MAX_ADDRESS_QUEUE: usize = 16;
pub(crate) const MAX_FREP_BUFFER: usize = 128;
pub(crate) const MAX_FREP_LOOPS: usize = 4;
pub(crate) const MAX_STREAM_LOOPS: usize = 4;
/// Data, index or slave credits of a streamer.
pub(crate) const MAX_STREAM_CREDITS: usize = 16;
pub(crate) const MAX_ICACHE_WAYS: usize = 16;
/// Queued transfers, or bursts in flight.
pub(crate) const MAX_DMA_QUEUE: usize = 64;
