package cli

import (
	"os"
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// warmHeap readies the heap for a short command. Such a command spends as long in page
// faults and early collections as in its own work, most of all in a virtual machine.
// So its first megabytes come in huge pages, and are not collected until they are used up.
func warmHeap() {
	const size, leastHeap = 48 << 20, 4 << 20 // the runtime collects first at leastHeap × GOGC %
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(-1)
	_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // without huge pages it is only slower
	debug.SetGCPercent(100 * size / leastHeap)
	runtime.GC()
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
