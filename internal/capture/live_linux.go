package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"

	"cncd/internal/model"
)

// Live captures the frames that one interface receives, whatever their address.
type Live struct {
	name   string
	stamps Stamps
	file   *os.File
	socket syscall.RawConn
	closed atomic.Bool

	header  [64]byte
	control [256]byte
}

// Listen starts a capture. For hardware timestamps it tells the interface to
// stamp every frame that it receives, and leaves it so.
func Listen(name string, stamps Stamps) (*Live, error) {
	device, err := net.InterfaceByName(name)
	if err != nil {
		all, _ := net.Interfaces()
		var names []string
		for _, other := range all {
			names = append(names, other.Name)
		}
		return nil, fmt.Errorf("there is no interface %q: this host has %s", name, model.JoinAnd(names))
	}
	if len(device.HardwareAddr) != len(model.MAC{}) {
		return nil, fmt.Errorf("%s is not an Ethernet interface", name)
	}
	// With no protocol yet, the socket hears no other interface before it is bound.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("capturing on %s needs CAP_NET_RAW: run as root, or grant it with \"setcap cap_net_raw,cap_net_admin+ep\" on cncd", name)
	} else if err != nil {
		return nil, fmt.Errorf("capturing on %s: %w", name, err)
	}
	l := &Live{name: name, stamps: Kernel, file: os.NewFile(uintptr(fd), name)}
	if err := l.setUp(fd, device.Index, stamps); err != nil {
		l.file.Close()
		return nil, fmt.Errorf("capturing on %s: %w", name, err)
	}
	return l, nil
}

func (l *Live) setUp(fd, index int, stamps Stamps) (err error) {
	flags := unix.SOF_TIMESTAMPING_RX_SOFTWARE | unix.SOF_TIMESTAMPING_SOFTWARE
	if stamps != Kernel {
		if err := stampInHardware(fd, l.name); err == nil {
			l.stamps = Hardware
			flags |= unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE
		} else if stamps == Hardware {
			return fmt.Errorf("no hardware timestamps: %w", err)
		}
	}
	if l.socket, err = l.file.SyscallConn(); err != nil {
		return err
	}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPING, flags),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}),
		unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: index}),
	)
}

// stampInHardware widens the receive filter only: ptp4l relies on the rest.
func stampInHardware(fd int, name string) error {
	config, err := unix.IoctlGetHwTstamp(fd, name)
	if err != nil {
		return fmt.Errorf("the interface offers none (%w)", err)
	}
	if config.Rx_filter == unix.HWTSTAMP_FILTER_ALL {
		return nil
	}
	config.Rx_filter = unix.HWTSTAMP_FILTER_ALL
	if err := unix.IoctlSetHwTstamp(fd, name, config); errors.Is(err, os.ErrPermission) {
		return errors.New("turning them on needs CAP_NET_ADMIN")
	} else if err != nil {
		return fmt.Errorf("the interface cannot stamp every frame (%w)", err)
	}
	return nil
}

// Stamps says whether Hardware or Kernel stamps the frames. One that the hardware
// misses still gets the kernel's time: see [Frame.Hardware].
func (l *Live) Stamps() Stamps { return l.stamps }

// Next implements [Source]. It waits while the interface is down, and returns
// io.EOF once the capture is closed.
func (l *Live) Next() (Frame, error) {
	for {
		var length, controls int
		var from unix.Sockaddr
		var failed error
		err := l.socket.Read(func(fd uintptr) bool {
			length, controls, _, from, failed = unix.Recvmsg(int(fd), l.header[:], l.control[:], unix.MSG_TRUNC)
			return !errors.Is(failed, unix.EAGAIN)
		})
		switch err = errors.Join(err, failed); {
		case l.closed.Load():
			return Frame{}, io.EOF
		case errors.Is(err, unix.ENETDOWN), errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return Frame{}, fmt.Errorf("capturing on %s: %w", l.name, err)
		}
		if link, ok := from.(*unix.SockaddrLinklayer); ok && link.Pkttype == unix.PACKET_OUTGOING {
			continue
		}
		var f Frame
		if f.annotate(l.control[:controls]); f.Time != 0 && f.decode(layers.LinkTypeEthernet, l.header[:min(length, len(l.header))], length) {
			return f, nil
		}
	}
}

// annotate reads what the kernel sends beside a frame: its times, and the VLAN
// tag that it has taken off.
func (f *Frame) annotate(control []byte) {
	for len(control) >= unix.CmsgLen(0) {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			return
		}
		switch control = rest; {
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SO_TIMESTAMPING && len(data) >= int(unsafe.Sizeof(unix.ScmTimestamping{})):
			times := (*unix.ScmTimestamping)(unsafe.Pointer(&data[0])).Ts
			if f.Time, f.Hardware = model.Duration(times[2].Nano()), times[2].Nano() != 0; !f.Hardware {
				f.Time = model.Duration(times[0].Nano())
			}
		case header.Level == unix.SOL_PACKET && header.Type == unix.PACKET_AUXDATA && len(data) >= int(unsafe.Sizeof(unix.TpacketAuxdata{})):
			if extra := (*unix.TpacketAuxdata)(unsafe.Pointer(&data[0])); extra.Status&unix.TP_STATUS_VLAN_VALID != 0 {
				f.tag(extra.Vlan_tci)
			}
		}
	}
}

// Close ends the capture, and a Next that is waiting.
func (l *Live) Close() error {
	l.closed.Store(true)
	return l.file.Close()
}

// KernelTAIOffset is how far the kernel has TAI ahead of UTC: zero, unless a time
// service has told it.
func KernelTAIOffset() model.Duration {
	var state unix.Timex
	if _, err := unix.Adjtimex(&state); err != nil {
		return 0
	}
	return model.Duration(state.Tai) * model.Second
}
