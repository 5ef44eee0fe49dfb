use super::*;

pub fn add(_cases: &mut Cases) {}
