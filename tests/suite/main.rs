//! Black-box tests, one module per topic.
