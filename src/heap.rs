//! The program's allocator: the system's, except that it aligns vectors itself.
//!
//! glibc's `memalign` cuts small pieces off each block and keeps them, so a freed block is too short
//! for the next request. The lightning solver's buffers are aligned to 64 bytes, and after a few
//! studies 1 MB of them had left the example site with a heap of 8 MB.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

/// What `malloc` gives without being asked.
const PLAIN_ALIGNMENT: usize = 2 * size_of::<usize>();

pub struct Heap;

fn is_plain(layout: Layout) -> bool {
    layout.align() <= PLAIN_ALIGNMENT
}

/// A plain block in which an aligned one fits, behind a word that holds the distance between them.
fn padded(layout: Layout) -> Option<Layout> {
    Layout::from_size_align(layout.size().checked_add(layout.align())?, PLAIN_ALIGNMENT).ok()
}

/// Gets a padded block from `allocate`, and returns the aligned one in it.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
fn aligned(layout: Layout, allocate: impl FnOnce(Layout) -> *mut u8) -> *mut u8 {
    let start = padded(layout).map_or(ptr::null_mut(), allocate);
    if start.is_null() {
        return start;
    }
    let offset = layout.align() - start.addr() % layout.align();
    // SAFETY: `offset` is a multiple of `PLAIN_ALIGNMENT`, from that up to `layout.align()`. So the
    // block and the word before it lie within the padded block, and that word is aligned.
    unsafe {
        let block = start.add(offset);
        block.cast::<usize>().sub(1).write(offset);
        block
    }
}

// SAFETY: a plain request goes to `System` unchanged. A block comes back with the layout that it was
// made for, so any other one came from `aligned`, and is freed with the padded start and layout.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let allocate = |layout| unsafe { System.alloc(layout) };
        if is_plain(layout) { allocate(layout) } else { aligned(layout, allocate) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let allocate = |layout| unsafe { System.alloc_zeroed(layout) };
        if is_plain(layout) { allocate(layout) } else { aligned(layout, allocate) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if is_plain(layout) {
            unsafe { System.dealloc(block, layout) }
        } else if let Some(padded) = padded(layout) {
            unsafe { System.dealloc(block.sub(block.cast::<usize>().sub(1).read()), padded) }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if is_plain(layout) {
            return unsafe { System.realloc(block, layout, size) };
        }
        // SAFETY: the caller promises that `size` is valid for this alignment.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(64))]
    struct Wide([u8; 64]);

    /// This test program runs on the same allocator.
    #[test]
    fn aligned_blocks_keep_their_alignment_and_contents_as_they_grow_and_shrink() {
        let mut lists = vec![Vec::new(); 50];
        for round in 0..200 {
            for list in &mut lists {
                list.push(Wide([round; 64]));
                list.shrink_to_fit();
                assert_eq!(list.as_ptr().addr() % 64, 0);
            }
        }
        let expected = Vec::from_iter((0..200).map(|round| Wide([round; 64])));
        assert!(lists.iter().all(|list| *list == expected));
    }
}
