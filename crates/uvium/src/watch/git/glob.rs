//! Git's wildcards. They work on bytes, and only `**` between slashes crosses a folder.

#[derive(PartialEq)]
enum Token {
    Byte(u8),
    Set(Box<[bool; 256]>),
    Any,
    Star,
}

#[derive(PartialEq)]
enum Segment {
    Name(Vec<Token>),
    /// Any number of names.
    Names,
}

#[derive(PartialEq)]
pub struct Glob {
    segments: Vec<Segment>,
    ignores_case: bool,
}

impl Glob {
    /// `None` if it can match nothing, as with a bracket that is never closed.
    pub fn new(mut pattern: &[u8], ignores_case: bool) -> Option<Self> {
        let mut names = vec![Vec::new()];
        while let Some(&byte) = pattern.split_off_first() {
            let token = match byte {
                b'\\' => Token::Byte(*pattern.split_off_first()?),
                b'[' => Token::Set(read_set(&mut pattern, ignores_case)?),
                b'?' => Token::Any,
                b'*' => Token::Star,
                _ => Token::Byte(byte),
            };
            match token {
                Token::Byte(b'/') => names.push(Vec::new()),
                _ => names.last_mut()?.push(token),
            }
        }
        let crosses = |name: &[Token]| name.len() > 1 && name.iter().all(|token| matches!(token, Token::Star));
        let mut segments: Vec<_> =
            names.into_iter().map(|name| if crosses(&name) { Segment::Names } else { Segment::Name(name) }).collect();
        // `a/**` is what is inside `a`, and not `a`.
        if let Some(Segment::Names) = segments.last() {
            segments.push(Segment::Name(vec![Token::Star]));
        }
        Some(Self { segments, ignores_case })
    }

    /// The longest run of bytes that every match holds. It has no slash.
    pub fn literal(&self) -> Vec<u8> {
        let as_byte = |token: &Token| if let Token::Byte(byte) = token { Some(*byte) } else { None };
        let names =
            self.segments.iter().filter_map(|one| if let Segment::Name(name) = one { Some(name) } else { None });
        let runs = names.flat_map(|name| name.split(|token| as_byte(token).is_none()));
        runs.max_by_key(|run| run.len()).into_iter().flatten().filter_map(as_byte).collect()
    }

    pub fn matches(&self, path: &[u8]) -> bool {
        let (folder, name) = path.split_at(memchr::memrchr(b'/', path).map_or(0, |at| at + 1));
        self.matches_entry(folder, name)
    }

    /// `folder` has a slash after each of its names.
    pub fn matches_entry(&self, folder: &[u8], name: &[u8]) -> bool {
        let matches_byte = |token: &Token, byte: &u8| match token {
            Token::Byte(wanted) => wanted == byte || (self.ignores_case && wanted.eq_ignore_ascii_case(byte)),
            Token::Set(set) => set[usize::from(*byte)],
            Token::Any | Token::Star => true,
        };
        let matches_name = |segment: &Segment, name: &[u8]| match segment {
            Segment::Name(tokens) => fits(tokens, name.iter(), |token| matches!(token, Token::Star), matches_byte),
            Segment::Names => true,
        };
        let names = folder.split_inclusive(|&byte| byte == b'/').map(|name| &name[..name.len() - 1]);
        self.segments.split_last().is_some_and(|(last, before)| {
            matches_name(last, name) && fits(before, names, |one| matches!(one, Segment::Names), matches_name)
        })
    }
}

/// Only the latest star is ever made to take more, so no pattern takes more than quadratic time.
fn fits<Part, Items: Iterator + Clone>(
    mut parts: &[Part],
    mut items: Items,
    is_star: impl Fn(&Part) -> bool,
    matches: impl Fn(&Part, Items::Item) -> bool,
) -> bool {
    let mut after_star = None;
    loop {
        match parts.split_off_first() {
            Some(part) if is_star(part) => after_star = Some((parts, items.clone())),
            part => match (part, items.next()) {
                (None, None) => return true,
                (Some(_), None) => return false,
                (part, Some(item)) => {
                    if !part.is_some_and(|part| matches(part, item)) {
                        let Some((later_parts, later_items)) = &mut after_star else { return false };
                        later_items.next();
                        (parts, items) = (*later_parts, later_items.clone());
                    }
                }
            },
        }
    }
}

/// Reads what follows a `[`.
fn read_set(pattern: &mut &[u8], ignores_case: bool) -> Option<Box<[bool; 256]>> {
    let is_negated = matches!(pattern.first()?, b'!' | b'^') && pattern.split_off_first().is_some();
    let unescaped = |pattern: &mut &[u8]| match *pattern.split_off_first()? {
        b'\\' => pattern.split_off_first().copied(),
        byte => Some(byte),
    };
    let mut members = Vec::new();
    while members.is_empty() || *pattern.first()? != b']' {
        let class = pattern.strip_prefix(b"[:").and_then(|rest| rest.split(|&byte| byte == b']').next());
        if let Some(name) = class.and_then(|class| class.strip_suffix(b":")) {
            members.extend((0..=u8::MAX).filter(class_named(name)?));
            *pattern = pattern.get(name.len() + "[::]".len()..)?;
            continue;
        }
        let first = unescaped(pattern)?;
        members.push(first);
        if matches!(**pattern, [b'-', last, ..] if last != b']') {
            pattern.split_off_first();
            members.extend(first..=unescaped(pattern)?);
        }
    }
    pattern.split_off_first();
    let mut set = Box::new([is_negated; 256]);
    for byte in members {
        let cases = if ignores_case { [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()] } else { [byte; 2] };
        cases.into_iter().for_each(|byte| set[usize::from(byte)] = !is_negated);
    }
    Some(set)
}

fn class_named(name: &[u8]) -> Option<fn(&u8) -> bool> {
    Some(match name {
        b"alnum" => u8::is_ascii_alphanumeric,
        b"alpha" => u8::is_ascii_alphabetic,
        b"blank" => |byte| matches!(byte, b' ' | b'\t'),
        b"cntrl" => u8::is_ascii_control,
        b"digit" => u8::is_ascii_digit,
        b"graph" => u8::is_ascii_graphic,
        b"lower" => u8::is_ascii_lowercase,
        b"print" => |byte| matches!(byte, b' '..=b'~'),
        b"punct" => u8::is_ascii_punctuation,
        b"space" => u8::is_ascii_whitespace,
        b"upper" => u8::is_ascii_uppercase,
        b"xdigit" => u8::is_ascii_hexdigit,
        _ => return None,
    })
}
