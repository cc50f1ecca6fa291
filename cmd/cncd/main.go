// Command cncd is a centralized network configuration daemon for
// Time-Sensitive Networking, and the tools that go with it.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"cncd/internal/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one kills the process outright.
	context.AfterFunc(ctx, stop)
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
