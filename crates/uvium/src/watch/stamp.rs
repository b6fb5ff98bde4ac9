//! Telling whether a file has changed, without keeping its metadata.

use crate::fs::{Stat, Time};
use crate::sys::clock;

/// The longest step of a file system that keeps whole seconds, which is FAT's.
const COARSE_STEP: i64 = 2;

/// Whether the file's times are whole seconds, and a change between `since` and now could have left them as they are.
pub fn could_hide_change(stat: &Stat, since: impl FnOnce() -> Time) -> bool {
    stat.ctime.nsec == 0 && (since().sec - COARSE_STEP..=clock::now().sec + COARSE_STEP).contains(&stat.ctime.sec)
}

/// A digest of a file's metadata. Snapshots store it, so the way it is computed must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp(pub u64);

impl Stamp {
    pub const UNKNOWN: Self = Self(0);
    /// Taken within the clock tick of the file's last change, so a further change might not alter it.
    const UNSURE: u64 = 1;
    const KNOWN: u64 = 2;

    pub fn of(stat: &Stat) -> Self {
        let Stat { ino, size, mtime, ctime, .. } = *stat;
        let words = [ino, size, mtime.sec as u64, mtime.nsec.into(), ctime.sec as u64, ctime.nsec.into()];
        // FNV-1a
        let bytes = words.into_iter().flat_map(u64::to_le_bytes);
        let digest = bytes
            .fold(0xcbf2_9ce4_8422_2325, |digest: u64, byte| (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Self(digest << 2 | Self::KNOWN | u64::from(clock::is_current_tick(ctime)))
    }

    pub fn is_unsure(self) -> bool {
        self.0 & Self::UNSURE != 0
    }

    pub fn unsure(self) -> Self {
        Self(self.0 | Self::UNSURE)
    }

    pub fn differs_from(self, other: Self) -> bool {
        self.unsure() != other.unsure()
    }
}
