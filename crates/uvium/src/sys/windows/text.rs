//! Text that the system hands back.

/// What comes before the first NUL.
pub fn until_nul(units: &[u16]) -> String {
    String::from_utf16_lossy(units.split(|&unit| unit == 0).next().unwrap_or_default())
}

/// # Safety
///
/// `start` is null, or points to code units that end in a NUL.
pub unsafe fn at(start: *const u16) -> Option<String> {
    // SAFETY: every place up to the NUL can be read.
    let units = (0..).map(|index| unsafe { *start.add(index) }).take_while(|&unit| unit != 0);
    (!start.is_null()).then(|| String::from_utf16_lossy(&units.collect::<Vec<_>>()))
}
