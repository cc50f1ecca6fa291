package capture

// Stamps says what stamps the frames of a live interface.
type Stamps string

// The sources of timestamps.
const (
	// Auto is Hardware where the interface offers it, and otherwise Kernel.
	Auto Stamps = "auto"
	// Hardware is the interface's own clock, which ptp4l keeps on PTP time.
	Hardware Stamps = "hardware"
	// Kernel is the system clock, which is UTC.
	Kernel Stamps = "kernel"
)
