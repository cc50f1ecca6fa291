package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"cncd/internal/model"
	"cncd/internal/rollout"
	"cncd/internal/store"
)

const (
	hostKeyTimeout = 15 * time.Second
	hostKeysAtOnce = 64
)

// AcceptHostKeys writes into the domain's document the host key that each
// switch offers, if it has an address and no key. It returns those switches.
func (c *Control) AcceptHostKeys(ctx context.Context, name string) (pinned []model.Switch, err error) {
	network, err := c.store.Network(ctx, name)
	if err != nil {
		return nil, err
	}
	offered, err := offeredHostKeys(ctx, network.Switches)
	if err != nil || len(offered) == 0 {
		return nil, err
	}
	pin := func(old *model.Network) *model.Network {
		network := *old
		network.Switches, pinned = slices.Clone(network.Switches), nil
		for i := range network.Switches {
			if s := &network.Switches[i]; s.HostKey == "" && offered[s.Address] != "" {
				s.HostKey = offered[s.Address]
				pinned = append(pinned, *s)
			}
		}
		return &network
	}
	// These switches have just answered, so they are worth a longer wait.
	fresh, err := c.askLimits(ctx, name, pin(network), hostKeyTimeout)
	if err != nil {
		return nil, err
	}
	err = c.edit(ctx, name, func(d *domain) error { return c.admitWithin(ctx, d, pin(d.stored.Network), fresh, d.keep()) })
	return pinned, err
}

// offeredHostKeys returns, by address, the keys of the switches that have none pinned.
func offeredHostKeys(ctx context.Context, switches []model.Switch) (map[string]string, error) {
	switches = slices.DeleteFunc(slices.Clone(switches), func(s model.Switch) bool { return s.Address == "" || s.HostKey != "" })
	errs := make([]error, len(switches))
	var group errgroup.Group
	group.SetLimit(hostKeysAtOnce)
	for i := range switches {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, hostKeyTimeout)
			defer cancel()
			s := &switches[i]
			if s.HostKey, errs[i] = rollout.HostKey(ctx, s.Address); errs[i] != nil {
				errs[i] = fmt.Errorf("%s: %w", s.Name, errs[i])
			}
			return errs[i]
		})
	}
	if group.Wait() != nil {
		return nil, store.Errorf(ErrUnreachable, "no host key was pinned, since not every switch offered one:\n%v", errors.Join(errs...))
	}
	offered := map[string]string{}
	for _, s := range switches {
		offered[s.Address] = s.HostKey
	}
	return offered, nil
}
