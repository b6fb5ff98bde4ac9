//! The syntax of git's configuration files.

/// One variable. Its section and its name are in lower case.
pub struct Setting {
    pub section: Vec<u8>,
    pub subsection: Option<Vec<u8>>,
    pub name: Vec<u8>,
    pub value: Vec<u8>,
}

/// `None` if git would refuse the file.
pub fn parse(text: &[u8]) -> Option<Vec<Setting>> {
    let mut rest = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let (mut settings, mut section, mut subsection) = (Vec::new(), Vec::new(), None);
    loop {
        rest = rest.trim_ascii_start();
        match rest.first() {
            None => return Some(settings),
            Some(b'#' | b';') => skip_comment(&mut rest),
            Some(b'[') => (section, subsection) = take_header(&mut rest)?,
            Some(first) if first.is_ascii_alphabetic() => {
                let name = take_name(&mut rest);
                take_while(&mut rest, |byte| b" \t\r".contains(&byte));
                let value = match rest.split_off_first() {
                    Some(b'=') => take_value(&mut rest)?,
                    Some(b'\n') | None => b"true".to_vec(),
                    Some(_) => return None,
                };
                settings.push(Setting { section: section.clone(), subsection: subsection.clone(), name, value });
            }
            Some(_) => return None,
        }
    }
}

fn take_while<'a>(text: &mut &'a [u8], holds: impl Fn(u8) -> bool) -> &'a [u8] {
    let taken;
    (taken, *text) = text.split_at(text.iter().take_while(|&&byte| holds(byte)).count());
    taken
}

fn skip_comment(text: &mut &[u8]) {
    take_while(text, |byte| byte != b'\n');
}

fn take_name(text: &mut &[u8]) -> Vec<u8> {
    take_while(text, |byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte)).to_ascii_lowercase()
}

fn take_header(text: &mut &[u8]) -> Option<(Vec<u8>, Option<Vec<u8>>)> {
    text.split_off_first();
    let (section, mut subsection) = (take_name(text), None);
    if let Some(quoted) = text.trim_ascii_start().strip_prefix(b"\"") {
        let name: &mut Vec<u8> = subsection.insert(Vec::new());
        *text = quoted;
        loop {
            match *text.split_off_first()? {
                b'"' => break,
                b'\\' => name.push(*text.split_off_first()?),
                byte => name.push(byte),
            }
        }
    }
    *text = text.strip_prefix(b"]")?;
    Some((section, subsection))
}

fn take_value(text: &mut &[u8]) -> Option<Vec<u8>> {
    // White space counts only once something follows it.
    let (mut value, mut length, mut is_quoted) = (Vec::new(), 0, false);
    loop {
        match *text.split_off_first().unwrap_or(&b'\n') {
            b'\n' => return (!is_quoted).then(|| value[..length].to_vec()),
            b'#' | b';' if !is_quoted => {
                skip_comment(text);
                continue;
            }
            byte if byte.is_ascii_whitespace() && !is_quoted => {
                value.extend((length > 0).then_some(byte));
                continue;
            }
            b'"' => is_quoted = !is_quoted,
            b'\\' => match *text.split_off_first().unwrap_or(&b'\n') {
                b'\n' => {}
                b'\r' => *text = text.strip_prefix(b"\n")?,
                b'n' => value.push(b'\n'),
                b't' => value.push(b'\t'),
                b'b' => value.push(8),
                byte @ (b'"' | b'\\') => value.push(byte),
                _ => return None,
            },
            byte => value.push(byte),
        }
        length = value.len();
    }
}
