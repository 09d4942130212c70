//! The decoder and the semantics against references from outside.

mod rtl_vectors;
