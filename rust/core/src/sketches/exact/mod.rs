//! Sketches that give back exactly what is left in them.
