package control

import (
	"context"

	"cncd/internal/discovery"
	"cncd/internal/model"
)

// Discover reads switches and stores nothing. A domain, if one is named, gives
// the cabling to compare with, and the addresses if the request has none.
func (c *Control) Discover(ctx context.Context, domain string, request discovery.Request) (result discovery.Result, err error) {
	if domain != "" {
		if err := checkDomainName(domain); err != nil {
			return result, err
		}
		// With its streams, so that applying the result removes none.
		known, err := c.store.Domain(ctx, domain)
		if err != nil {
			return result, err
		}
		request.Known = known.Network
	}
	if request.Known != nil && len(request.Addresses) == 0 {
		for _, s := range request.Known.Switches {
			if s.Address != "" {
				request.Addresses = append(request.Addresses, s.Address)
			}
		}
	}
	if len(request.Addresses) == 0 {
		return result, model.Problems{{Field: "addresses", Message: "is missing: give the switches' addresses, or a domain that has them"}}
	}
	return discovery.Run(ctx, request, c.credentials), ctx.Err()
}
