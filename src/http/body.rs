//! Reading a request's body, within a limit on size and time.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use bytes::Bytes;
use http_body_util::BodyExt;
use partywall_model::{Code, Error, Result};

const TIME_TO_SEND: Duration = Duration::from_secs(30);
const DRAIN_TIME: Duration = Duration::from_secs(5);
const DRAIN_BYTES: usize = 64 << 20;

pub async fn read(body: &mut Body, limit: usize) -> Result<Bytes> {
    let too_large = || {
        let size =
            if limit >= 1 << 20 { format!("{} MiB", limit >> 20) } else { format!("{} KiB", limit >> 10) };
        Code::TooLarge.with_message(format!("The body is larger than {size}"))
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let collect = async {
        let mut bytes = Vec::new();
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|_| Error::invalid("The body broke off before its end"))?;
            bytes.extend_from_slice(frame.data_ref().map_or(&[][..], |data| data));
            if bytes.len() > limit {
                return Err(too_large());
            }
        }
        Ok(bytes.into())
    };
    tokio::time::timeout(TIME_TO_SEND, collect)
        .await
        .map_err(|_| Error::invalid("The body took too long to arrive"))?
}

/// Discards the rest of a refused body. Closing on unread data resets the connection, and a client
/// that is still sending would never see why it was refused.
pub fn drain(mut body: Body) {
    if body.is_end_stream() {
        return;
    }
    tokio::spawn(tokio::time::timeout(DRAIN_TIME, async move {
        let mut drained = 0;
        while let Some(Ok(frame)) = body.frame().await {
            drained += frame.data_ref().map_or(0, Bytes::len);
            if drained > DRAIN_BYTES {
                break;
            }
        }
    }));
}
