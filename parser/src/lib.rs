//! Text in, core values out.
