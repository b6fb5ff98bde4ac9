mod support;

use std::time::Duration;

use support::{Log, with_loop};
use uvium::RunMode;
use uvium::fs::EntryType;
use uvium::watch::{Change, Event, Message, Options, SourceKind, Watcher};

/// Programs spell these types out whole, so one more field or variant would stop them from compiling.
#[test]
fn options_events_and_messages_can_be_spelt_out_whole() {
    let options = Options {
        ignore: vec!["*.log".into()],
        gitignore: false,
        asks: true,
        depth: None,
        follow_symlinks: false,
        initial: true,
        renames: true,
        debounce: Duration::ZERO,
        leading: false,
        settle: Duration::ZERO,
        source: SourceKind::Native,
        interval: Duration::from_millis(500),
    };
    let (root, log) = (tempfile::tempdir().unwrap(), Log::new());
    ["file", "a.log"].iter().for_each(|name| std::fs::write(root.path().join(name), "").unwrap());
    with_loop(|event_loop| {
        let write = log.writer();
        let on_message = move |watcher: &Watcher, message| match message {
            Message::Events(batch) => batch.events.iter().cloned().for_each(&write),
            Message::Problem(problem) => panic!("{problem:?}"),
            Message::Question(question) => question.answer(vec![true]),
            Message::Done => watcher.close(),
        };
        Watcher::new(event_loop, options, on_message).unwrap().add(&[root.path()]).unwrap();
        event_loop.run(RunMode::Default).unwrap();
    });
    let created = |path, kind| Event { change: Change::Create, path, kind };
    assert_eq!(
        log.take(),
        [created(root.path().into(), EntryType::Dir), created(root.path().join("file"), EntryType::File)]
    );
}
