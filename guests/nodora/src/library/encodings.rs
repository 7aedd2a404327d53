//! `conv::`, `json::`, `base64::`, `base64url::` and `crypto::`.

use base64::Engine;
use base64::alphabet::{self, Alphabet};
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};
use hmac::{Hmac, Mac};
use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::suggest::excerpt;
use serde::de::IgnoredAny;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::arguments::{lossy, steps, string};
use crate::values::from_json::Reader;
use crate::values::{Datum, to_json};

const STANDARD: GeneralPurpose = padded(&alphabet::STANDARD);
const URL_SAFE: GeneralPurpose = padded(&alphabet::URL_SAFE);

functions! {
    "conv::atoi" (Str) -> Num => atoi;
    "conv::atof" (Str) -> Num => |_, args| Ok(parse_float(string(&args[0])?)?.into());
    "conv::to_string" (OneOf(&[Num, Bool, Str])) -> Str => to_string;
    "json::marshal" (Any) -> Str => marshal;
    "json::unmarshal" (Str) -> Any => |runtime, args| Reader::default().read_text(runtime.heap(), string(&args[0])?);
    "json::is_valid" (Str) -> Bool => |_, args| Ok(serde_json::from_str::<IgnoredAny>(string(&args[0])?).is_ok().into());
    "base64::encode" (Str) -> Str => |runtime, args| encode(runtime, &args[0], &STANDARD);
    "base64::decode" (Str) -> Str => |runtime, args| lossy(runtime, &decode(&args[0], &STANDARD)?);
    "base64::is_valid" (Str) -> Bool => |_, args| Ok(decode(&args[0], &STANDARD).is_ok().into());
    "base64url::encode" (Str) -> Str => |runtime, args| encode(runtime, &args[0], &URL_SAFE);
    "base64url::decode" (Str) -> Str => |runtime, args| lossy(runtime, &decode(&args[0], &URL_SAFE)?);
    "base64url::is_valid" (Str) -> Bool => |_, args| Ok(decode(&args[0], &URL_SAFE).is_ok().into());
    "crypto::sha1" (Str) -> Str => |runtime, args| hex(runtime, &Sha1::digest(counted(runtime, &args[0])?));
    "crypto::sha256" (Str) -> Str => |runtime, args| hex(runtime, &Sha256::digest(counted(runtime, &args[0])?));
    "crypto::hmac_sha256" (Str, Str) -> Str => hmac_sha256;
}

fn counted<'a>(runtime: &Runtime, text: &'a Value) -> Result<&'a str> {
    runtime.meter.steps(steps(text))?;
    string(text)
}

fn atoi(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = string(&args[0])?;
    let refused = |_| Fault::value(format!("{:?} is no 64-bit integer", excerpt(text)));
    Ok((text.parse::<i64>().map_err(refused)? as f64).into())
}

pub(super) fn parse_float(text: &str) -> Result<f64> {
    let is_in_range =
        |number: &f64| !number.is_infinite() || !text.contains(|c: char| c.is_ascii_digit());
    let number = text.parse().ok().filter(is_in_range);
    number.ok_or_else(|| Fault::value(format!("{:?} is no number", excerpt(text))))
}

fn to_string(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match Datum::of(&args[0]) {
        Datum::Number(number) if number.is_infinite() => {
            runtime.heap().text(if number < 0.0 { "-Inf" } else { "+Inf" })
        }
        _ => naux_ext::ops::to_text(runtime.heap(), &args[0]),
    }
}

fn marshal(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut text = String::new();
    to_json::write(runtime, &mut text, &args[0], 0)?;
    runtime.heap().text(&text)
}

const fn padded(alphabet: &Alphabet) -> GeneralPurpose {
    GeneralPurpose::new(alphabet, GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true))
}

fn encode(runtime: &Runtime, text: &Value, codec: &GeneralPurpose) -> Result<Value> {
    runtime.heap().text(&codec.encode(counted(runtime, text)?))
}

/// Line ends are passed over, as upstream does.
fn decode(text: &Value, codec: &GeneralPurpose) -> Result<Vec<u8>> {
    let bytes = codec.decode(string(text)?.replace(['\r', '\n'], ""));
    bytes.map_err(|cause| Fault::value(format!("bad base64: {cause}")))
}

fn hex(runtime: &Runtime, bytes: &[u8]) -> Result<Value> {
    runtime.heap().text(&bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>())
}

fn hmac_sha256(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let keyed = Hmac::<Sha256>::new_from_slice(counted(runtime, &args[0])?.as_bytes());
    let keyed = keyed.map_err(|cause| Fault::value(cause.to_string()))?;
    hex(runtime, &keyed.chain_update(counted(runtime, &args[1])?).finalize().into_bytes())
}
