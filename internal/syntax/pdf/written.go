package pdf

import (
	"cmp"
	"slices"
)

// Since returns, in order, the objects that v may read otherwise than old does.
func (v View) Since(old View) (numbers []uint32) {
	for num, end := range v.f.Uses().reach {
		if end > old.end && old.Defines(num) {
			numbers = append(numbers, num)
		}
	}
	for n := old.revision + 1; n <= v.revision; n++ {
		numbers = append(numbers, v.f.written(n)...)
	}
	v.f.Spend(len(numbers) + len(v.f.uses.reach))
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// written returns the objects that a revision puts in another place, and those
// that it changes without listing them: through their object stream, or its Size.
// The object streams of the revisions before it must have been decoded.
func (f *File) written(n int) []uint32 {
	r, v, before := f.revisions[n], f.Revision(n), f.Revision(n-1)
	if n == 0 {
		return r.numbers
	}
	if r.written != nil {
		return r.written
	}
	r.written = slices.DeleteFunc(slices.Clone(r.numbers), func(num uint32) bool { return v.SamePlace(before, num) })
	repacks := slices.ContainsFunc(r.written, func(num uint32) bool { return f.containers[num] && before.Defines(num) })
	low, high := min(r.size, f.revisions[n-1].size), max(r.size, f.revisions[n-1].size)
	entries := f.entries
	if !repacks {
		entries = entries[f.firstEntry(low+1):f.firstEntry(high+1)]
	}
	for _, e := range entries {
		resized := int64(e.num) > low && int64(e.num) <= high
		if (resized || e.place < 0) && before.entry(e.num) == e {
			r.written = append(r.written, e.num)
		}
	}
	f.Spend(len(entries) / 4)
	slices.Sort(r.written)
	r.written = slices.Compact(r.written)
	return r.written
}

// firstEntry returns the index of the first entry whose number is at least num.
func (f *File) firstEntry(num int64) int {
	i, _ := slices.BinarySearchFunc(f.entries, num, func(e entry, num int64) int { return cmp.Compare(int64(e.num), num) })
	return i
}
