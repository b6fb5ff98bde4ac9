//! Paths and names to and from JavaScript. On Windows a string keeps its lone surrogates, and bytes are WTF-8.

use std::ffi::OsString;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use napi::bindgen_prelude::*;
use napi::sys;
use uvium::os_str;

/// A string or bytes.
pub struct PathArg(pub PathBuf);

impl Deref for PathArg {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl FromNapiValue for PathArg {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> Result<Self> {
        // SAFETY: the caller vouches for both values. The bytes are copied before any JavaScript runs.
        let path = unsafe {
            match Unknown::from_raw_unchecked(env, value).get_type()? {
                ValueType::String if os_str::IS_UTF16 => os_str::from_utf16(&Utf16String::from_napi_value(env, value)?),
                ValueType::String => String::from_napi_value(env, value)?.into(),
                _ => os_str::from_vec(<&[u8]>::from_napi_value(env, value)?.to_vec())
                    .map_err(|_| Error::new(Status::InvalidArg, "On Windows the bytes of a path must be WTF-8"))?,
            }
        };
        Ok(Self(path.into()))
    }
}

/// A path or name that JavaScript gets as a string.
pub struct PathText(pub OsString);

impl ToNapiValue for PathText {
    unsafe fn to_napi_value(env: sys::napi_env, Self(path): Self) -> Result<sys::napi_value> {
        // SAFETY: the caller vouches for `env`.
        unsafe {
            match path.to_str() {
                Some(text) => ToNapiValue::to_napi_value(env, text),
                None => {
                    let units = os_str::to_utf16(&path);
                    ToNapiValue::to_napi_value(env, Env::from_raw(env).create_string_utf16(&units)?)
                }
            }
        }
    }
}

/// Gives the types above their TypeScript names.
#[allow(dead_code, reason = "read only by the type generator")]
mod declarations {
    use napi_derive::napi;

    use super::*;

    #[napi]
    pub type PathArg = Either<String, Uint8Array>;
    #[napi]
    pub type PathText = String;
}
