//! The memory of a generated program while its tables are being laid out.

/// How a real number lies in a TCDM word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// FP32 on a 32-bit cluster.
    Fp32,
    /// FP32 on a 64-bit cluster: streams move whole words, so the upper half holds the NaN box.
    Fp32Boxed,
    Fp64,
}

impl Format {
    pub(crate) fn word_bytes(self) -> usize {
        if self == Self::Fp32 { 4 } else { 8 }
    }

    /// The format of the plain arrays that a program exchanges with its host.
    pub(crate) fn unboxed(self) -> Self {
        if self == Self::Fp64 { self } else { Self::Fp32 }
    }

    /// The values of an array of words.
    pub(crate) fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let value = |word: &[u8]| match (self, word.first_chunk(), word.first_chunk()) {
            (Self::Fp64, Some(&double), _) => Some(f64::from_le_bytes(double)),
            (.., single) => single.map(|&single| f32::from_le_bytes(single).into()),
        };
        bytes.chunks_exact(self.word_bytes()).filter_map(value).collect()
    }

    /// One word for each value.
    pub(crate) fn encode(self, values: &[f64]) -> Vec<u8> {
        let word = |&value: &f64| match self {
            Self::Fp64 => value.to_bits(),
            _ => u64::from((value as f32).to_bits()) | u64::MAX << 32,
        };
        values.iter().flat_map(|value| word(value).to_le_bytes().into_iter().take(self.word_bytes())).collect()
    }
}

/// A named stretch of the TCDM, which becomes a symbol of the ELF.
#[derive(Clone, Debug)]
pub(crate) struct Allocation {
    pub(crate) name: String,
    pub(crate) address: u32,
    pub(crate) bytes: usize,
}

/// A bump allocator for the TCDM, which the program fills whole by DMA when it starts, and for
/// the tables that stay in external memory. It never fails: what does not fit is refused later,
/// when the bytes needed are known.
#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) format: Format,
    base: u32,
    capacity: usize,
    tcdm: Vec<u8>,
    external: Vec<u8>,
    allocations: Vec<Allocation>,
}

/// The DMA moves aligned blocks of this size fastest.
pub(crate) const DMA_BEAT_BYTES: usize = 64;

impl Memory {
    /// An empty memory whose TCDM part has `capacity` bytes from the address `base` on.
    pub(crate) fn new(format: Format, base: u32, capacity: usize) -> Self {
        Self { format, base, capacity, tcdm: Vec::new(), external: Vec::new(), allocations: Vec::new() }
    }

    pub(crate) fn base(&self) -> u32 {
        self.base
    }

    /// The address that the next allocation will get.
    pub(crate) fn next_address(&self) -> u32 {
        self.base.wrapping_add(self.tcdm.len() as u32)
    }

    pub(crate) fn tcdm_free(&self) -> usize {
        self.capacity.saturating_sub(self.tcdm.len())
    }

    /// Pads the TCDM until the next address is a multiple of `bytes`.
    pub(crate) fn align(&mut self, bytes: usize) {
        let end = (self.base as usize + self.tcdm.len()).next_multiple_of(bytes);
        self.tcdm.resize(end - self.base as usize, 0);
    }

    /// Places bytes in the TCDM, at the start of a word. An empty name makes no symbol.
    pub(crate) fn bytes(&mut self, name: &str, bytes: &[u8]) -> u32 {
        let address = self.next_address();
        self.tcdm.extend(bytes);
        self.align(self.format.word_bytes());
        if !name.is_empty() {
            self.allocations.push(Allocation { name: name.into(), address, bytes: bytes.len() });
        }
        address
    }

    pub(crate) fn reals(&mut self, name: &str, values: &[f64]) -> u32 {
        self.bytes(name, &self.format.encode(values))
    }

    /// Places `count` reals that start as zero.
    pub(crate) fn zeros(&mut self, name: &str, count: usize) -> u32 {
        self.reals(name, &vec![0.0; count])
    }

    pub(crate) fn halves(&mut self, name: &str, values: &[u16]) -> u32 {
        self.bytes(name, &encode_halves(values))
    }

    pub(crate) fn words(&mut self, name: &str, values: &[u32]) -> u32 {
        self.bytes(name, &encode_words(values))
    }

    /// Overwrites bytes that are already placed in the TCDM.
    pub(crate) fn patch(&mut self, address: u32, bytes: &[u8]) {
        let start = address.wrapping_sub(self.base) as usize;
        self.tcdm[start..start + bytes.len()].copy_from_slice(bytes);
    }

    /// Places bytes in external memory and gives their offset from the start of such tables.
    pub(crate) fn external(&mut self, bytes: &[u8]) -> u32 {
        let offset = self.external.len().next_multiple_of(DMA_BEAT_BYTES);
        self.external.resize(offset, 0);
        self.external.extend(bytes);
        offset as u32
    }

    /// The address of the real that lies `index` words after `array`.
    pub(crate) fn element(&self, array: u32, index: usize) -> u32 {
        array.wrapping_add((index * self.format.word_bytes()) as u32)
    }

    pub(crate) fn tcdm_image(&self) -> &[u8] {
        &self.tcdm
    }

    pub(crate) fn external_image(&self) -> &[u8] {
        &self.external
    }

    pub(crate) fn allocations(&self) -> &[Allocation] {
        &self.allocations
    }
}

pub(crate) fn encode_halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub(crate) fn encode_words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
