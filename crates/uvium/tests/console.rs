//! Keys and signals on Windows. Only calls that JavaScript lacks can make them.
#![cfg(windows)]

use std::cell::RefCell;
use std::env;
use std::fs::File;
use std::io::IoSlice;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::{Command, Output};
use std::rc::Rc;
use std::time::Duration;

use uvium::fs::{self, FileNumber};
use uvium::{Loop, RunMode, Signal, Tty, TtyMode};
use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Console::{
    COORD, CTRL_C_EVENT, ENHANCED_KEY, GenerateConsoleCtrlEvent, GetConsoleMode, INPUT_RECORD, INPUT_RECORD_0,
    KEY_EVENT, KEY_EVENT_RECORD, KEY_EVENT_RECORD_0, LEFT_ALT_PRESSED, LEFT_CTRL_PRESSED, ReadConsoleOutputCharacterW,
    SHIFT_PRESSED, SetConsoleCtrlHandler, SetConsoleScreenBufferSize, WriteConsoleInputW,
};
use windows_sys::Win32::System::Threading::CREATE_NO_WINDOW;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{VK_BACK, VK_DELETE, VK_F1, VK_F12, VK_RETURN, VK_SHIFT, VK_UP};

const SIGINT: i32 = 2;
const SIGWINCH: i32 = 28;
const INSIDE: &str = "UVIUM_OWN_CONSOLE";

/// Runs the calling test again in a process with a console of its own, where it gets as far as `body`.
fn outcome_on_console(body: impl FnOnce(&Loop)) -> Output {
    if env::var_os(INSIDE).is_some() {
        std::thread::spawn(|| {
            std::thread::sleep(Duration::from_secs(60));
            std::process::exit(2)
        });
        // SAFETY: null turns off the ignoring of Control-C, which a process inherits.
        unsafe { SetConsoleCtrlHandler(None, false.into()) };
        body(&Loop::new().unwrap());
        std::process::exit(0);
    }
    let mut again = Command::new(env::current_exe().unwrap());
    again.args([std::thread::current().name().unwrap(), "--exact", "--nocapture"]);
    again.env(INSIDE, "1").creation_flags(CREATE_NO_WINDOW).output().unwrap()
}

fn on_console(body: impl FnOnce(&Loop)) {
    let Output { status, stderr, .. } = outcome_on_console(body);
    assert!(status.success(), "{status}: {}", String::from_utf8_lossy(&stderr));
}

fn device(name: &str) -> File {
    File::options().read(true).write(true).open(name).unwrap()
}

fn tty(event_loop: &Loop, name: &str) -> Tty {
    let file = fs::open(format!(r"\\.\{name}").as_ref(), libc::O_RDWR, 0).unwrap();
    Tty::new(event_loop, file.number()).unwrap()
}

fn press(key: u16, unit: u16, modifiers: u32) {
    let records = [1, 0].map(|is_down| {
        let event = KEY_EVENT_RECORD {
            bKeyDown: is_down,
            wRepeatCount: 1,
            wVirtualKeyCode: key,
            wVirtualScanCode: 0,
            uChar: KEY_EVENT_RECORD_0 { UnicodeChar: unit },
            dwControlKeyState: modifiers,
        };
        INPUT_RECORD { EventType: KEY_EVENT as u16, Event: INPUT_RECORD_0 { KeyEvent: event } }
    });
    // SAFETY: the pointer comes with the number of records.
    assert_ne!(unsafe { WriteConsoleInputW(device("CONIN$").as_raw_handle(), records.as_ptr(), 2, &mut 0) }, 0);
}

fn type_in(text: &str) {
    text.encode_utf16().for_each(|unit| press(0, unit, 0));
}

fn line_at(row: i16) -> String {
    let (screen, mut units) = (device("CONOUT$"), [0; 20]);
    // SAFETY: the pointer comes with the length of its buffer.
    unsafe {
        ReadConsoleOutputCharacterW(screen.as_raw_handle(), units.as_mut_ptr(), 20, COORD { X: 0, Y: row }, &mut 0)
    };
    String::from_utf16_lossy(&units).trim_end().into()
}

fn expect_input(keys: &Tty, expected: &str) {
    let (read, event_loop) = (Rc::new(RefCell::new(Vec::new())), keys.event_loop());
    let into = read.clone();
    keys.read_start(move |_, chunk| into.borrow_mut().extend(chunk.unwrap())).unwrap();
    while read.borrow().len() < expected.len() {
        event_loop.run(RunMode::Once).unwrap();
    }
    keys.read_stop();
    assert_eq!(String::from_utf8_lossy(&read.borrow()), expected);
}

fn control_c() {
    // SAFETY: the call takes no pointer. Group 0 is this console's, which only this process has.
    assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) }, 0);
}

#[test]
fn a_line_comes_edited() {
    on_console(|event_loop| {
        type_in("ab");
        press(VK_BACK, 8, 0);
        type_in("é");
        press(VK_RETURN, 13, 0);
        expect_input(&tty(event_loop, "CONIN$"), "aé\r\n");
    });
}

#[test]
fn raw_keys_come_as_a_terminal_sends_them() {
    on_console(|event_loop| {
        let keys = tty(event_loop, "CONIN$");
        keys.set_mode(TtyMode::Raw).unwrap();
        type_in("é😀");
        expect_input(&keys, "é😀");
        press(VK_SHIFT, 0, SHIFT_PRESSED);
        for (key, unit, modifiers, expected) in [
            (b'C'.into(), 3, LEFT_CTRL_PRESSED, "\x03"),
            (b'X'.into(), b'x'.into(), LEFT_ALT_PRESSED, "\x1Bx"),
            (VK_UP, 0, ENHANCED_KEY, "\x1B[A"),
            (VK_UP, 0, ENHANCED_KEY | LEFT_CTRL_PRESSED, "\x1B[1;5A"),
            (VK_DELETE, 0, SHIFT_PRESSED, "\x1B[3;2~"),
            (VK_F1, 0, 0, "\x1B[[A"),
            (VK_F12, 0, SHIFT_PRESSED, "\x1B[24$"),
        ] {
            press(key, unit, modifiers);
            expect_input(&keys, expected);
        }
    });
}

#[test]
fn a_line_that_has_been_begun_survives_a_stop() {
    on_console(|event_loop| {
        let keys = tty(event_loop, "CONIN$");
        keys.read_start(|_, chunk| panic!("{chunk:?}")).unwrap();
        type_in("begun");
        while line_at(0) != "begun" {
            event_loop.run(RunMode::NoWait).unwrap();
        }
        keys.read_stop();
        keys.set_mode(TtyMode::Raw).unwrap();
        type_in("!");
        expect_input(&keys, "begun!");
    });
}

#[test]
fn the_mode_is_back_when_the_last_raw_handle_is_closed() {
    on_console(|event_loop| {
        let mode = || {
            let mut mode = 0;
            // SAFETY: the pointer is to a whole number.
            unsafe { GetConsoleMode(device("CONIN$").as_raw_handle(), &mut mode) };
            mode
        };
        let (before, both) = (mode(), [(); 2].map(|()| tty(event_loop, "CONIN$")));
        both.iter().for_each(|keys| keys.set_mode(TtyMode::Raw).unwrap());
        let is_back = both.map(|keys| {
            keys.close();
            mode() == before
        });
        assert_eq!(is_back, [false, true]);
    });
}

#[test]
fn a_character_may_be_split_between_writes() {
    on_console(|event_loop| {
        let screen = tty(event_loop, "CONOUT$");
        for byte in "é one\ntwo".as_bytes().chunks(1) {
            assert_eq!(screen.try_write(&[IoSlice::new(byte)], None), Ok(1));
        }
        assert_eq!([line_at(0), line_at(1)], ["é one", "two"]);
    });
}

#[test]
fn control_c_reaches_every_handle() {
    on_console(|event_loop| {
        for _ in 0..2 {
            let stop = |handle: &Signal, signal| {
                assert_eq!(signal, SIGINT);
                handle.stop();
            };
            [(); 2].iter().for_each(|()| Signal::new(event_loop).unwrap().start(SIGINT, stop).unwrap());
            control_c();
            event_loop.run(RunMode::Default).unwrap();
        }
    });
}

#[test]
fn control_c_ends_the_process_once_nobody_waits() {
    let Output { status, stderr, .. } = outcome_on_console(|event_loop| {
        Signal::new(event_loop).unwrap().start_oneshot(SIGINT, |_, _| eprint!("caught")).unwrap();
        control_c();
        event_loop.run(RunMode::Default).unwrap();
        control_c();
        std::thread::sleep(Duration::from_secs(30));
        eprint!(" and spared");
    });
    assert_eq!(stderr, b"caught");
    // Wine ends the process with 0.
    assert!(matches!(status.code(), Some(STATUS_CONTROL_C_EXIT | 0)));
}

#[test]
fn a_new_size_is_a_signal() {
    on_console(|event_loop| {
        let screen = tty(event_loop, "CONOUT$");
        let columns = screen.window_size().unwrap().columns + 10;
        Signal::new(event_loop).unwrap().start_oneshot(SIGWINCH, |_, _| {}).unwrap();
        let size = COORD { X: columns as i16, Y: 300 };
        // SAFETY: the call takes no pointer.
        assert_ne!(unsafe { SetConsoleScreenBufferSize(device("CONOUT$").as_raw_handle(), size) }, 0);
        event_loop.run(RunMode::Default).unwrap();
        assert_eq!(screen.window_size().unwrap().columns, columns);
    });
}
