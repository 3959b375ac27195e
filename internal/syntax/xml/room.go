package xml

import (
	"runtime/debug"
	"runtime/metrics"
	"unsafe"
)

const recordSize = int(unsafe.Sizeof(record{}))

// makeRoom frees earlier versions of a large document before size bytes are
// taken for the next. Signing makes several in a row, and the collector by
// itself lets as much lie dead as is alive. A program whose heap is mostly
// something else is left alone, as a collection would cost more than it saves.
func makeRoom(size int) {
	const large, heapShare = 32 << 20, 8
	if size < large {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if live[0].Value.Uint64()/heapShare <= uint64(size) {
		debug.FreeOSMemory()
	}
}
