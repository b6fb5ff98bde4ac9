//! Spreads one large job, such as a crawl, over a few short-lived threads.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{iter, thread};

const MAX_THREADS: usize = 4;

/// The results of `work` on consecutive chunks of `items`, in order. `size` of them are worth a thread's while.
pub fn map_chunks_of<T: Sync, R: Send>(size: usize, items: &[T], work: impl Fn(&[T]) -> R + Sync) -> Vec<R> {
    map_chunks_with(size, items, |(), chunk| work(chunk))
}

/// Like [`map_chunks_of`], with a state for each thread.
pub fn map_chunks_with<S: Default, T: Sync, R: Send>(
    size: usize,
    items: &[T],
    work: impl Fn(&mut S, &[T]) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let drain = || -> Vec<(usize, R)> {
        let mut state = S::default();
        let claims = iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        claims.map_while(|index| Some((index, work(&mut state, items.chunks(size).nth(index)?)))).collect()
    };
    let helpers = match items.len() / (2 * size) {
        0 => 0,
        wanted => wanted.min(thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS) - 1),
    };
    let mut results = thread::scope(|scope| {
        // A helper that cannot start only makes it slower.
        let helpers: Vec<_> = (0..helpers).flat_map(|_| thread::Builder::new().spawn_scoped(scope, drain)).collect();
        let mut results = drain();
        results
            .extend(helpers.into_iter().flat_map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))));
        results
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
