//! What the DMA copies, and how it is cut into rows, bursts and beats.

const ADDRESS_MASK: u64 = (1 << 48) - 1;

/// Bytes that are contiguous at both ends.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::cluster::system) struct Span {
    pub source: u64,
    pub destination: u64,
    pub bytes: u32,
}

impl Span {
    /// The bytes that cross no multiple of `block`, a power of two, at either end.
    pub fn within(&self, block: u32) -> u32 {
        self.up_to_boundary(self.source, block).min(self.up_to_boundary(self.destination, block))
    }

    /// The bytes before the end that starts at `address` reaches a multiple of `block`.
    #[inline]
    pub fn up_to_boundary(&self, address: u64, block: u32) -> u32 {
        self.bytes.min(block - (address as u32 & (block - 1)))
    }

    /// Removes the first bytes, and returns them.
    #[inline]
    pub fn take(&mut self, bytes: u32) -> Self {
        let head = Self { bytes, ..*self };
        self.advance(bytes, bytes);
        self.bytes -= bytes;
        head
    }

    fn advance(&mut self, source: u32, destination: u32) {
        self.source = (self.source + u64::from(source)) & ADDRESS_MASK;
        self.destination = (self.destination + u64::from(destination)) & ADDRESS_MASK;
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::cluster::system) struct Transfer {
    pub first_row: Span,
    pub rows: u32,
    /// Zero-extended, so a negative pitch leaves the 32-bit address space.
    pub source_pitch: u32,
    pub destination_pitch: u32,
}

impl Transfer {
    /// The first and last address of the source and of the destination, unless nothing is copied.
    pub fn extents(&self) -> Option<[(u64, u64); 2]> {
        let (last_row, last_byte) = (self.rows.checked_sub(1)?, self.first_row.bytes.checked_sub(1)?);
        let extent = |first: u64, pitch: u32| {
            (first, first.saturating_add(u64::from(last_row) * u64::from(pitch) + u64::from(last_byte)))
        };
        let Span { source, destination, .. } = self.first_row;
        Some([extent(source, self.source_pitch), extent(destination, self.destination_pitch)])
    }
}

impl Iterator for Transfer {
    type Item = Span;

    fn next(&mut self) -> Option<Span> {
        self.rows = self.rows.checked_sub(1)?;
        let row = self.first_row;
        self.first_row.advance(self.source_pitch, self.destination_pitch);
        Some(row)
    }
}
