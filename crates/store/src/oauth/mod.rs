//! Services, grants and single sign-on.
