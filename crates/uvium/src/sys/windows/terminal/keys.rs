//! What a terminal would send for a key. The sequences are libuv's, which Node's readline knows.

use windows_sys::Win32::System::Console::{
    ENHANCED_KEY, KEY_EVENT_RECORD, LEFT_ALT_PRESSED, LEFT_CTRL_PRESSED, RIGHT_ALT_PRESSED, RIGHT_CTRL_PRESSED,
    SHIFT_PRESSED,
};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{
    VIRTUAL_KEY, VK_CLEAR, VK_DECIMAL, VK_DELETE, VK_DOWN, VK_END, VK_F1, VK_F12, VK_HOME, VK_INSERT, VK_LEFT, VK_MENU,
    VK_NEXT, VK_NUMPAD0, VK_PRIOR, VK_RIGHT, VK_UP,
};

const ESCAPE: u16 = 0x1B;
/// The keys of the number pad from 0 to 9, by what they do without Num Lock: the number and end of each sequence.
const PAD: [(VIRTUAL_KEY, u8, char); 10] = [
    (VK_INSERT, 2, '~'),
    (VK_END, 4, '~'),
    (VK_DOWN, 1, 'B'),
    (VK_NEXT, 6, '~'),
    (VK_LEFT, 1, 'D'),
    (VK_CLEAR, 1, 'G'),
    (VK_RIGHT, 1, 'C'),
    (VK_HOME, 1, '~'),
    (VK_UP, 1, 'A'),
    (VK_PRIOR, 5, '~'),
];
/// The numbers of F1 to F20. Shift makes F1 to F10 the ten after them.
const FUNCTION_NUMBERS: [u8; 20] = [11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24, 25, 26, 28, 29, 31, 32, 33, 34];

fn on_pad(key: VIRTUAL_KEY) -> Option<(u8, char)> {
    (VK_NUMPAD0..).zip(PAD).find(|(digit, row)| key == *digit || key == row.0).map(|(_, row)| (row.1, row.2))
}

fn function_key(index: usize, shift: bool, control: bool) -> String {
    let (number, ends) = match index {
        0..5 if !shift && !control => return format!("[{}", char::from(b'A' + index as u8)),
        0..10 if shift => (FUNCTION_NUMBERS[index + 10], ['~', '^']),
        _ => (FUNCTION_NUMBERS[index], if shift { ['$', '@'] } else { ['~', '^'] }),
    };
    format!("{number}{}", ends[usize::from(control)])
}

/// What follows `ESC [` for a key that is no character.
fn sequence(key: VIRTUAL_KEY, shift: bool, control: bool) -> Option<String> {
    let (number, end) = match key {
        VK_F1..=VK_F12 => return Some(function_key((key - VK_F1).into(), shift, control)),
        VK_DELETE | VK_DECIMAL => (3, '~'),
        _ => on_pad(key)?,
    };
    Some(match 1 + u8::from(shift) + 4 * u8::from(control) {
        1 if end == '~' => format!("{number}~"),
        1 => end.into(),
        modifiers => format!("{number};{modifiers}{end}"),
    })
}

/// The code units that an event stands for, which may be none.
pub fn text_of(event: &KEY_EVENT_RECORD) -> Vec<u16> {
    let has = |bits| event.dwControlKeyState & bits != 0;
    let (alt, control) = (has(LEFT_ALT_PRESSED | RIGHT_ALT_PRESSED), has(LEFT_CTRL_PRESSED | RIGHT_CTRL_PRESSED));
    // SAFETY: both forms of the union are plain integers, and the wide call has filled it.
    let (key, unit, is_down) = (event.wVirtualKeyCode, unsafe { event.uChar.UnicodeChar }, event.bKeyDown != 0);
    // Alt and digits on the pad spell a character's code. The character comes as Alt is let go.
    let is_spelling = has(LEFT_ALT_PRESSED) && !has(ENHANCED_KEY) && on_pad(key).is_some();
    if is_spelling || !is_down && key != VK_MENU {
        return Vec::new();
    }
    let (is_meta, text) = match unit {
        0 => match sequence(key, has(SHIFT_PRESSED), control) {
            Some(sequence) => (alt, format!("\x1B[{sequence}").encode_utf16().collect()),
            None => return Vec::new(),
        },
        // AltGr counts as both Alt and Control. The second half of a pair must follow the first at once.
        _ => (alt && !control && is_down && !(0xDC00..0xE000).contains(&unit), vec![unit]),
    };
    [Vec::from_iter(is_meta.then_some(ESCAPE)), text].concat().repeat(event.wRepeatCount.max(1).into())
}
