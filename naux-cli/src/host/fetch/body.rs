//! A reply's body, unpacked and decoded as it arrives, so that only the result takes memory.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{CoderResult, Encoding, UTF_8};
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ureq::http::{HeaderMap, header};

pub const ACCEPTED_CODINGS: &str = "gzip, deflate";
/// As in curl.
const MOST_CODINGS: usize = 5;
const PIECE_BYTES: usize = 32 << 10;
const LARGE_BYTES: usize = 256 << 10;
const TIGHT_ROOM: usize = 64 << 20;

type Reader = Box<dyn BufRead>;

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
}

pub struct Body {
    reader: Reader,
    /// The bytes that the result may take.
    room: usize,
}

impl Body {
    /// Takes the headers that describe a packed body out of `headers`, if it is unpacked.
    pub fn unpack(
        sent: impl Read + 'static,
        headers: &mut HeaderMap,
        wants_bytes: bool,
        mebibytes: u64,
        room: usize,
    ) -> io::Result<Self> {
        let mut reader = bounded(sent, mebibytes);
        // A reply to HEAD, a 204 and a 304 describe a body that they do not have.
        if reader.fill_buf()?.is_empty() {
            return Ok(Self { reader, room });
        }
        let codings = codings(headers).or_else(|it| wants_bytes.then(Vec::new).ok_or(it))?;
        for coding in codings.iter().rev() {
            reader = match coding {
                Coding::Gzip => bounded(MultiGzDecoder::new(reader), mebibytes),
                Coding::Deflate => bounded(inflate(reader)?, mebibytes),
            };
            headers.remove(header::CONTENT_ENCODING);
            headers.remove(header::CONTENT_LENGTH);
        }
        Ok(Self { reader, room })
    }

    pub fn into_bytes(mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let piece @ [_, ..] = self.reader.fill_buf()? {
            let length = piece.len();
            check_room(bytes.len() + length, self.room)?;
            bytes.try_reserve(growth(bytes.len(), length, self.room))?;
            bytes.extend_from_slice(piece);
            self.reader.consume(length);
        }
        Ok(bytes)
    }

    pub fn into_text(mut self, headers: &HeaderMap) -> io::Result<String> {
        let mut decoder = declared_encoding(headers).unwrap_or(UTF_8).new_decoder();
        let (mut text, mut decoded) = (String::new(), String::with_capacity(PIECE_BYTES));
        loop {
            let piece = self.reader.fill_buf()?;
            let is_last = piece.is_empty();
            decoded.clear();
            let (result, length, _) = decoder.decode_to_string(piece, &mut decoded, is_last);
            self.reader.consume(length);
            check_room(text.len() + decoded.len(), self.room)?;
            text.try_reserve(growth(text.len(), decoded.len(), self.room))?;
            text.push_str(&decoded);
            if is_last && result == CoderResult::InputEmpty {
                return Ok(text);
            }
        }
    }
}

fn check_room(bytes: usize, room: usize) -> io::Result<()> {
    if bytes <= room { Ok(()) } else { Err(io::ErrorKind::OutOfMemory.into()) }
}

/// The capacity to add for `more` bytes. Under a tight limit a large body gets all its room at once,
/// which takes no memory until it is used, as growing would leave old copies behind.
fn growth(length: usize, more: usize, room: usize) -> usize {
    if length > LARGE_BYTES && room <= TIGHT_ROOM { room - length } else { more }
}

/// In the order in which they were applied.
fn codings(headers: &HeaderMap) -> io::Result<Vec<Coding>> {
    let lists = headers.get_all(header::CONTENT_ENCODING).into_iter();
    let mut codings = Vec::new();
    for name in lists.flat_map(|list| list.as_bytes().split(|&byte| byte == b',')) {
        match &*String::from_utf8_lossy(name.trim_ascii()).to_ascii_lowercase() {
            "gzip" | "x-gzip" => codings.push(Coding::Gzip),
            "deflate" => codings.push(Coding::Deflate),
            name @ ("br" | "zstd" | "compress" | "x-compress") => {
                let message = format!("the reply cannot be unpacked: `{name}` is not supported");
                return Err(io::Error::other(message));
            }
            // `identity`, or a slip such as `utf-8`.
            _ => {}
        }
    }
    if codings.len() > MOST_CODINGS {
        let message = format!("the reply is packed more than {MOST_CODINGS} times");
        return Err(io::Error::other(message));
    }
    Ok(codings)
}

/// `deflate` should have zlib's frame (RFC 9110 8.4.1.2), but some servers leave it out.
fn inflate(mut packed: Reader) -> io::Result<Box<dyn Read>> {
    let mut start = [0; 2];
    packed.read_exact(&mut start)?;
    let has_frame = start[0] & 0x8F == 8 && u16::from_be_bytes(start).is_multiple_of(31);
    let packed = io::Cursor::new(start).chain(packed);
    Ok(match has_frame {
        true => Box::new(ZlibDecoder::new(packed)),
        false => Box::new(DeflateDecoder::new(packed)),
    })
}

fn declared_encoding(headers: &HeaderMap) -> Option<&'static Encoding> {
    let media_type = headers.get_all(header::CONTENT_TYPE).into_iter().next_back()?;
    let media_type = String::from_utf8_lossy(media_type.as_bytes());
    let (_, label) = (media_type.split([';', ',']).filter_map(|it| it.split_once('=')))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Encoding::for_label_no_replacement(label.trim().trim_matches(['"', '\'']).as_bytes())
}

/// Every stage has the bound, since one may take any amount and give nothing.
fn bounded(inner: impl Read + 'static, mebibytes: u64) -> Reader {
    let inner = inner.take((mebibytes << 20) + 1);
    Box::new(BufReader::with_capacity(PIECE_BYTES, Bounded { inner, mebibytes }))
}

struct Bounded<R> {
    inner: io::Take<R>,
    mebibytes: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Only flate2 fails with this kind.
        let length = self.inner.read(buffer).map_err(|cause| match cause.kind() {
            io::ErrorKind::InvalidInput => {
                io::Error::other(format!("the reply cannot be unpacked: {cause}"))
            }
            _ => cause,
        })?;
        if self.inner.limit() == 0 {
            let message = format!("the reply is larger than {} MiB", self.mebibytes);
            return Err(io::Error::other(message));
        }
        Ok(length)
    }
}
