//! The fixed-size ring behind every queue and spill register.

/// Up to `N` items, `N` a power of two. The block that owns it applies the hardware's depth.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fifo<T, const N: usize> {
    /// Not bytes: the compiler would load both at once, and the host then waits for a store to either.
    head: usize,
    len: usize,
    items: [T; N],
}

/// Two entries, one cycle of latency, one item per cycle.
pub(crate) type Spill<T> = Fifo<T, 2>;

impl<T: Copy + Default, const N: usize> Default for Fifo<T, N> {
    fn default() -> Self {
        const { assert!(N.is_power_of_two()) };
        Self { head: 0, len: 0, items: [T::default(); N] }
    }
}

impl<T: Copy, const N: usize> Fifo<T, N> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len() == N
    }

    #[inline(always)]
    fn tail(&self) -> usize {
        self.head.wrapping_add(self.len) % N
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        *self.push_slot() = item;
    }

    /// Adds an item that the caller fills in, which saves a large one a copy.
    #[inline(always)]
    pub fn push_slot(&mut self) -> &mut T {
        debug_assert!(!self.is_full());
        let tail = self.tail();
        self.len += 1;
        &mut self.items[tail]
    }

    #[inline(always)]
    pub fn front(&self) -> Option<&T> {
        (!self.is_empty()).then(|| self.head_slot())
    }

    #[inline(always)]
    pub fn front_mut(&mut self) -> Option<&mut T> {
        (!self.is_empty()).then(|| &mut self.items[self.head % N])
    }

    /// What the hardware's output shows, whether or not it is valid.
    #[inline(always)]
    pub fn head_slot(&self) -> &T {
        &self.items[self.head % N]
    }

    /// The slot that the next push fills. After a cycle that began full, it shows that cycle's head.
    #[inline(always)]
    pub fn tail_slot(&self) -> &T {
        &self.items[self.tail()]
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        let item = *self.front()?;
        self.drop_front();
        Some(item)
    }

    #[inline(always)]
    pub fn drop_front(&mut self) {
        debug_assert!(!self.is_empty());
        (self.head, self.len) = (self.head.wrapping_add(1), self.len - 1);
    }

    /// Oldest first.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        (0..self.len()).map(|age| &self.items[self.head.wrapping_add(age) % N])
    }
}
