//! What is sent to people: notifications, and mail.

pub mod notifications;
