//go:build !linux

package capture

import (
	"errors"

	"cncd/internal/model"
)

var errNeedsLinux = errors.New("live capture needs Linux: on this system, read a capture file or a pipe")

// Live captures from an interface, on Linux only.
type Live struct{}

// Listen fails: it needs Linux.
func Listen(string, Stamps) (*Live, error) { return nil, errNeedsLinux }

// Stamps returns Kernel.
func (*Live) Stamps() Stamps { return Kernel }

// Next implements [Source].
func (*Live) Next() (Frame, error) { return Frame{}, errNeedsLinux }

// Close does nothing.
func (*Live) Close() error { return nil }

// KernelTAIOffset returns zero: only Linux tells.
func KernelTAIOffset() model.Duration { return 0 }
