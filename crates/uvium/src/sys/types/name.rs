//! The name of a folder's entry. Most are short, and an allocation for each would be a sixth of a tree's memory.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ffi::OsStr;
use std::ops::Deref;

/// As much as fits beside a length and a tag, in the space that the other form takes anyway.
const SHORT: usize = 22;

#[derive(Clone)]
pub struct Name(Form);

#[derive(Clone)]
enum Form {
    Short(u8, [u8; SHORT]),
    Long(Box<OsStr>),
}

impl From<&OsStr> for Name {
    fn from(name: &OsStr) -> Self {
        let mut bytes = [0; SHORT];
        let Some(used) = bytes.get_mut(..name.len()) else { return Self(Form::Long(name.into())) };
        used.copy_from_slice(name.as_encoded_bytes());
        Self(Form::Short(name.len() as u8, bytes))
    }
}

impl Default for Name {
    fn default() -> Self {
        OsStr::new("").into()
    }
}

impl Deref for Name {
    type Target = OsStr;

    fn deref(&self) -> &OsStr {
        match &self.0 {
            // SAFETY: these are all the encoded bytes of an `OsStr`.
            Form::Short(length, bytes) => unsafe {
                OsStr::from_encoded_bytes_unchecked(&bytes[..usize::from(*length)])
            },
            Form::Long(name) => name,
        }
    }
}

impl Borrow<OsStr> for Name {
    fn borrow(&self) -> &OsStr {
        self
    }
}

/// Numbers that sort as the bytes do. The last overlaps the one before it.
fn words_of(bytes: &[u8; SHORT]) -> (u64, u64, u64) {
    let word = |at: usize| u64::from_be_bytes(std::array::from_fn(|index| bytes[at + index]));
    (word(0), word(8), word(SHORT - 8))
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            // They are padded with NULs, which no name holds. This spares a call of memcmp.
            (Form::Short(_, one), Form::Short(_, other)) => words_of(one).cmp(&words_of(other)),
            _ => (**self).cmp(other),
        }
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Name {}
