//! Laws that are known in floats only.
