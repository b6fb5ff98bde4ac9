//! A timer and the pool, without Node: `cargo run --example countdown`.

use uvium::{Loop, Result, RunMode, Timer};

fn main() -> Result<()> {
    let event_loop = Loop::new()?;
    let mut remaining = 3;
    Timer::new(&event_loop)?.start(0, 10, move |timer| {
        println!("{remaining}");
        remaining -= 1;
        if remaining == 0 {
            let report = |sum: Result<u64>| println!("{sum:?}");
            timer.event_loop().queue_work(|| (1..=100).sum(), report).expect("the loop is open");
            timer.close();
        }
    })?;
    event_loop.run(RunMode::Default)?;
    event_loop.close()
}
