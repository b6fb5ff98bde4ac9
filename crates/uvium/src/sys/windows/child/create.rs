//! Creating the process.

use std::os::windows::io::{FromRawHandle, OwnedHandle};
use std::path::{self, Path};
use std::ptr::{null, null_mut};
use std::{env, ffi};

use windows_sys::Win32::Foundation::{HANDLE, MAX_PATH};
use windows_sys::Win32::Storage::FileSystem::GetShortPathNameW;
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, CREATE_NO_WINDOW, CREATE_SUSPENDED, CREATE_UNICODE_ENVIRONMENT, CreateProcessW,
    DETACHED_PROCESS, DeleteProcThreadAttributeList, EXTENDED_STARTUPINFO_PRESENT, InitializeProcThreadAttributeList,
    PROC_THREAD_ATTRIBUTE_HANDLE_LIST, PROCESS_INFORMATION, STARTF_USESHOWWINDOW, STARTF_USESTDHANDLES, STARTUPINFOEXW,
    STARTUPINFOW, UpdateProcThreadAttribute,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{SW_HIDE, SW_SHOWDEFAULT};

use super::environment::Environment;
use super::stdio::Inherited;
use super::{command_line, program};
use crate::Result;
use crate::sys::types::process::{Command, Slot};
use crate::sys::windows::errno::check;
use crate::sys::windows::fs::path::wide_path;
use crate::sys::windows::os_str::wide;

/// A process that has not begun to run.
pub struct Suspended {
    pub pid: u32,
    pub process: OwnedHandle,
    pub thread: OwnedHandle,
}

/// A process cannot start in a folder with a long path, but may know it by its short one.
fn folder_name(cwd: &Path) -> Result<Vec<u16>> {
    let mut name = wide(cwd.as_os_str())?;
    if name.len() > MAX_PATH as usize {
        let long = wide_path(cwd)?;
        // SAFETY: the path ends in a NUL, and the buffer comes with its length. It is left alone if it is too small.
        check(unsafe { GetShortPathNameW(long.as_ptr(), name.as_mut_ptr(), name.len() as u32) } as i32)?;
    }
    Ok(name)
}

fn flags(command: &Command<'_>) -> u32 {
    let inherits = command.stdio.iter().any(|slot| matches!(slot, Slot::Inherit(_)));
    let hidden = if command.windows.hide_console && !inherits { CREATE_NO_WINDOW } else { 0 };
    let detached = if command.detached { DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP } else { 0 };
    CREATE_SUSPENDED | CREATE_UNICODE_ENVIRONMENT | EXTENDED_STARTUPINFO_PRESENT | hidden | detached
}

/// Gives `create` the attributes by which a child inherits these handles and no others, such as another child's.
fn inheriting(handles: &[HANDLE], create: impl FnOnce(*mut ffi::c_void) -> Result<()>) -> Result<()> {
    let mut size = 0;
    // SAFETY: the list has the size that the first call asks for. It and the handles outlive their use.
    unsafe {
        InitializeProcThreadAttributeList(null_mut(), 1, 0, &mut size);
        let mut words = vec![0usize; size.div_ceil(size_of::<usize>())];
        let list = words.as_mut_ptr().cast();
        check(InitializeProcThreadAttributeList(list, 1, 0, &mut size))?;
        let (kind, at) = (PROC_THREAD_ATTRIBUTE_HANDLE_LIST as usize, handles.as_ptr().cast());
        let updated = UpdateProcThreadAttribute(list, 0, kind, at, size_of_val(handles), null_mut(), null());
        let result = check(updated).and_then(|()| create(list));
        DeleteProcThreadAttributeList(list);
        result
    }
}

pub fn suspended(command: &Command<'_>, stdio: &Inherited) -> Result<Suspended> {
    let mut line = command_line::of(command)?;
    let environment = command.env.map(Environment::new).transpose()?;
    let cwd = command.cwd.map_or_else(env::current_dir, path::absolute)?;
    let path = environment.as_ref().map_or_else(|| env::var_os("PATH"), |variables| variables.get("PATH"));
    let file = program::find(command.file, &cwd, &path.unwrap_or_default(), command.windows.exact_file_name)?;
    let (file, cwd, variables) = (wide_path(&file)?, folder_name(&cwd)?, environment.as_ref().map(Environment::block));

    let mut descriptors = stdio.block();
    let basic = STARTUPINFOW {
        cb: size_of::<STARTUPINFOEXW>() as u32,
        dwFlags: STARTF_USESTDHANDLES | STARTF_USESHOWWINDOW,
        wShowWindow: if command.windows.hide_gui { SW_HIDE } else { SW_SHOWDEFAULT } as u16,
        cbReserved2: descriptors.len() as u16,
        lpReserved2: descriptors.as_mut_ptr(),
        hStdInput: stdio.at(0),
        hStdOutput: stdio.at(1),
        hStdError: stdio.at(2),
        ..Default::default()
    };
    let mut created = PROCESS_INFORMATION::default();
    inheriting(&stdio.handles(), |attributes| {
        let startup = STARTUPINFOEXW { StartupInfo: basic, lpAttributeList: attributes };
        // SAFETY: each string ends in a NUL, the variables in two, and all of them outlive the call.
        check(unsafe {
            CreateProcessW(
                file.as_ptr(),
                line.as_mut_ptr(),
                null(),
                null(),
                true.into(),
                flags(command),
                variables.as_ref().map_or(null(), |block| block.as_ptr().cast()),
                cwd.as_ptr(),
                (&raw const startup).cast(),
                &mut created,
            )
        })
    })?;
    // SAFETY: both handles are new, and ours.
    let [process, thread] = [created.hProcess, created.hThread].map(|raw| unsafe { OwnedHandle::from_raw_handle(raw) });
    Ok(Suspended { pid: created.dwProcessId, process, thread })
}
