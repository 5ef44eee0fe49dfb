//! The code pages of Excel's "CSV (MS-DOS)", which the web's list of encodings lacks.
//!
//! They are read only when named: their letters share bytes, so spelling cannot tell them apart.

use oem_cp::{
    code_table::{DECODING_TABLE_CP437, DECODING_TABLE_CP850, DECODING_TABLE_CP852},
    decode_string_complete_table,
};

pub(super) const LABELS: [&str; 3] = ["cp850", "cp852", "cp437"];

/// `None` unless `label` names one of them, as `cp850`, `IBM850` or `850` do.
pub(super) fn decode(bytes: &[u8], label: &str) -> Option<String> {
    let table =
        match label.to_lowercase().trim_start_matches("cp").trim_start_matches("ibm").trim_start_matches('-')
        {
            "437" => &DECODING_TABLE_CP437,
            "850" => &DECODING_TABLE_CP850,
            "852" => &DECODING_TABLE_CP852,
            _ => return None,
        };
    Some(decode_string_complete_table(bytes, table))
}
