const HUGE_PAGE: usize = 2 << 20;

pub fn prefer_huge_pages<T>(memory: &[T]) {
    let start = memory.as_ptr().addr().next_multiple_of(HUGE_PAGE);
    let length = (memory.as_ptr().addr() + size_of_val(memory)).saturating_sub(start) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `memory`, and this advice changes no contents.
        unsafe { libc::madvise(memory.as_ptr().with_addr(start).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
    }
}
