//! What is sent to people: notifications, and mail.

pub mod mail;
pub mod notifications;
