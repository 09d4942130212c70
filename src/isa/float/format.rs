//! The six FP formats and the classes of their numbers.

/// In the order of cvfpu's format index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Format {
    Single,
    Double,
    Half,
    Byte,
    AltHalf,
    AltByte,
}

/// A mask of 1 to 64 bits.
#[inline(always)]
pub(super) fn ones(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

impl Format {
    pub(crate) fn named(letter: &str) -> Option<Self> {
        [Self::Single, Self::Double, Self::Half, Self::Byte]
            .into_iter()
            .zip(["s", "d", "h", "b"])
            .find_map(|(format, name)| (name == letter).then_some(format))
    }

    #[inline(always)]
    pub(crate) fn alternate_if(self, alternate: bool) -> Self {
        match self {
            Self::Half if alternate => Self::AltHalf,
            Self::Byte if alternate => Self::AltByte,
            other => other,
        }
    }

    #[inline(always)]
    pub(crate) fn width(self) -> u32 {
        [32, 64, 16, 8, 16, 8][self as usize]
    }

    #[inline(always)]
    pub(super) fn fraction_bits(self) -> u32 {
        [23, 52, 10, 2, 7, 3][self as usize]
    }

    #[inline(always)]
    pub(super) fn bias(self) -> i32 {
        [127, 1023, 15, 15, 127, 7][self as usize]
    }

    /// The exponent field of infinities and NaNs.
    #[inline(always)]
    pub(super) fn special_exponent(self) -> i32 {
        2 * self.bias() + 1
    }

    #[inline(always)]
    pub(super) fn infinity(self) -> u64 {
        (self.special_exponent() as u64) << self.fraction_bits()
    }

    #[inline(always)]
    pub(super) fn quiet_nan(self) -> u64 {
        self.infinity() | 1 << (self.fraction_bits() - 1)
    }

    #[inline(always)]
    pub(super) fn sign_bit(self, negative: bool) -> u64 {
        u64::from(negative) << (self.width() - 1)
    }

    pub(super) fn one(self) -> Number {
        Number { format: self, bits: (self.bias() as u64) << self.fraction_bits() }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Number {
    pub format: Format,
    pub bits: u64,
}

impl Number {
    #[inline(always)]
    pub(super) fn is_negative(self) -> bool {
        self.bits & self.format.sign_bit(true) != 0
    }

    #[inline(always)]
    pub(super) fn negate_if(self, negate: bool) -> Self {
        Self { bits: self.bits ^ self.format.sign_bit(negate), ..self }
    }

    #[inline(always)]
    pub(super) fn magnitude(self) -> u64 {
        self.bits & !self.format.sign_bit(true)
    }

    #[inline(always)]
    pub(super) fn exponent_field(self) -> i32 {
        (self.magnitude() >> self.format.fraction_bits()) as i32
    }

    #[inline(always)]
    pub(super) fn fraction(self) -> u64 {
        self.bits & ones(self.format.fraction_bits())
    }

    #[inline(always)]
    pub(super) fn is_zero(self) -> bool {
        self.magnitude() == 0
    }

    #[inline(always)]
    pub(super) fn is_finite(self) -> bool {
        self.magnitude() < self.format.infinity()
    }

    #[inline(always)]
    pub(super) fn is_normal(self) -> bool {
        self.is_finite() && self.exponent_field() != 0
    }

    pub(super) fn is_infinite(self) -> bool {
        self.magnitude() == self.format.infinity()
    }

    pub(super) fn is_nan(self) -> bool {
        self.magnitude() > self.format.infinity()
    }

    pub(super) fn is_signalling(self) -> bool {
        self.is_nan() && self.magnitude() < self.format.quiet_nan()
    }

    /// The magnitude of a finite number is `significand() * 2^scale()`.
    #[inline(always)]
    pub(super) fn significand(self) -> u64 {
        self.fraction() | u64::from(self.exponent_field() != 0) << self.format.fraction_bits()
    }

    #[inline(always)]
    pub(super) fn scale(self) -> i32 {
        self.exponent_field().max(1) - self.format.bias() - self.format.fraction_bits() as i32
    }
}
