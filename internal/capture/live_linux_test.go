package capture

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"cncd/internal/model"
	"cncd/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const inNamespace = "CNCD_TEST_IN_NAMESPACE"

// vethPair moves the test's thread to a network namespace of its own, which has a
// cable from "talker" to "tap". The thread, and so the namespace, ends with the test.
// Without the right to do so, it runs the whole test again in a user namespace, and
// returns nil.
func vethPair(t *testing.T) (ip func(string)) {
	program := testenv.Program(t, "ip", "iproute2", "/usr/sbin", "/sbin")
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil && os.Getenv(inNamespace) != "" {
		testenv.Missing(t, "no network namespace: "+err.Error())
	} else if err != nil {
		again := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		again.Env = append(os.Environ(), inNamespace+"=1")
		again.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  unix.CLONE_NEWUSER,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		if out, err := again.CombinedOutput(); again.ProcessState == nil || strings.Contains(string(out), "--- SKIP") {
			testenv.Missing(t, fmt.Sprintf("a network namespace needs CAP_SYS_ADMIN or user namespaces: %v\n%s", err, out))
		} else if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return nil
	}
	ip = func(line string) {
		if out, err := exec.Command(program, strings.Fields(line)...).CombinedOutput(); err != nil {
			testenv.Missing(t, "ip "+line+": "+string(out))
		}
	}
	ip("link add name talker type veth peer name tap")
	ip("link set tap up")
	ip("link set talker up")
	return ip
}

func TestLive(t *testing.T) {
	ip := vethPair(t)
	if ip == nil {
		return
	}
	live, err := Listen("tap", Auto)
	must(t, err)
	defer time.AfterFunc(time.Minute, func() { live.Close() }).Stop()
	if live.Stamps() != Kernel {
		t.Errorf("a veth has %s timestamps", live.Stamps())
	}
	ip("link set tap down") // the capture outlives this
	ip("link set tap up")

	out, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	must(t, err)
	defer unix.Close(out)
	must(t, unix.SetsockoptInt(out, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1))
	send := func(name string, frame []byte) error {
		device, err := net.InterfaceByName(name)
		must(t, err)
		return unix.Sendto(out, frame, 0, &unix.SockaddrLinklayer{Ifindex: device.Index})
	}
	now := func() model.Duration { return model.Duration(time.Now().UnixNano()) }
	// The kernel takes a moment to bring the link up, and to start stamping.
	probe, heard := slices.Concat(group[:], []byte{2, 0, 0, 0, 0, 9}, tagged[12:]), make(chan error, 1)
	go func() {
		_, err := live.Next()
		heard <- err
	}()
	for ; len(heard) == 0; time.Sleep(time.Millisecond) {
		_ = send("talker", probe)
	}
	must(t, <-heard)

	untagged := Frame{Source: talker, Destination: group, EtherType: 0x8892, Payload: 1000}
	for want, frame := range map[Frame][]byte{sample: tagged, untagged: slices.Concat(tagged[:12], tagged[16:18], make([]byte, 1000))} {
		before := now()
		must(t, send("talker", frame))
		var got Frame
		for got.Source != talker {
			got, err = live.Next()
			must(t, err)
		}
		if after := now(); got.Time < before || got.Time > after {
			t.Errorf("stamped %d, outside %d to %d", got.Time, before, after)
		}
		if want.Time = got.Time; got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	must(t, live.Close())
	if _, err := live.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("after Close: %v", err)
	}
}

func TestListenRefusals(t *testing.T) {
	if vethPair(t) == nil {
		return
	}
	refused := func(name string, stamps Stamps, want string) {
		if _, err := Listen(name, stamps); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	refused("eth9", Auto, `no interface "eth9": this host has lo`)
	refused("lo", Auto, "not an Ethernet interface")
	refused("tap", Hardware, "no hardware timestamps")
	// Capabilities belong to a thread, and this one gives up all of its own.
	must(t, unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &new([2]unix.CapUserData)[0]))
	refused("tap", Auto, "needs CAP_NET_RAW")
}
