//! Methods and header names that need no string of their own.

/// The methods that are not [`Unusual`](crate::Unusual).
pub const METHODS: [&str; 7] = ["GET", "POST", "PUT", "DELETE", "HEAD", "PATCH", "OPTIONS"];

macro_rules! known_names {
    ($($capitals:literal $lower:literal)*) => {
        /// Common names, each with capitals and then in lower case.
        pub const KNOWN_NAMES: &[&str] = &[$($capitals, $lower),*];
    };
}

known_names! {
    "Host" "host" "Accept" "accept" "Accept-Encoding" "accept-encoding" "Accept-Language" "accept-language"
    "Authorization" "authorization" "Cache-Control" "cache-control" "Connection" "connection"
    "Content-Length" "content-length" "Content-Type" "content-type" "Cookie" "cookie"
    "If-Modified-Since" "if-modified-since" "If-None-Match" "if-none-match" "Origin" "origin" "Pragma" "pragma"
    "Priority" "priority" "Range" "range" "Referer" "referer" "Sec-Ch-Ua" "sec-ch-ua"
    "Sec-Ch-Ua-Mobile" "sec-ch-ua-mobile" "Sec-Ch-Ua-Platform" "sec-ch-ua-platform" "Sec-Fetch-Dest" "sec-fetch-dest"
    "Sec-Fetch-Mode" "sec-fetch-mode" "Sec-Fetch-Site" "sec-fetch-site" "Sec-Fetch-User" "sec-fetch-user"
    "Traceparent" "traceparent" "Transfer-Encoding" "transfer-encoding"
    "Upgrade-Insecure-Requests" "upgrade-insecure-requests" "User-Agent" "user-agent" "Via" "via"
    "X-Forwarded-For" "x-forwarded-for" "X-Forwarded-Host" "x-forwarded-host" "X-Forwarded-Proto" "x-forwarded-proto"
    "X-Real-IP" "x-real-ip" "X-Request-Id" "x-request-id"
}

const SLOTS: usize = 1024;
const EMPTY: u8 = u8::MAX;

const fn slot_of(name: &[u8]) -> usize {
    let length = name.len();
    let ends = name[0] as usize * 31 + name[length - 1] as usize * 7 + name[length.saturating_sub(2)] as usize * 131;
    (ends + length * 53) % SLOTS
}

/// Indexes of `KNOWN_NAMES`, by open addressing.
static TABLE: [u8; SLOTS] = {
    let (mut table, mut index) = ([EMPTY; SLOTS], 0);
    while index < KNOWN_NAMES.len() {
        let mut slot = slot_of(KNOWN_NAMES[index].as_bytes());
        while table[slot] != EMPTY {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = index as u8;
        index += 1;
    }
    table
};

/// Where a name stands in [`KNOWN_NAMES`], letter for letter.
#[inline]
pub fn known_name(name: &[u8]) -> Option<usize> {
    let first = (!name.is_empty()).then(|| slot_of(name))?;
    let candidates = (first..).map(|slot| TABLE[slot % SLOTS]).take_while(|&index| index != EMPTY);
    candidates.map(usize::from).find(|&index| are_equal(KNOWN_NAMES[index].as_bytes(), name))
}

/// Most names fit in two words that overlap, and comparing those costs less than a call of `memcmp`.
#[inline]
fn are_equal(one: &[u8], other: &[u8]) -> bool {
    fn have_same_ends<const SIZE: usize>(one: &[u8], other: &[u8]) -> bool {
        one.first_chunk::<SIZE>() == other.first_chunk() && one.last_chunk::<SIZE>() == other.last_chunk()
    }
    one.len() == other.len()
        && match one.len() {
            4..8 => have_same_ends::<4>(one, other),
            8..16 => have_same_ends::<8>(one, other),
            16..32 => have_same_ends::<16>(one, other),
            _ => one == other,
        }
}
