package access

import (
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

// PerSecond is a rate. That many may also come at once. Zero sets no limit.
type PerSecond int

// PerMinute is like [PerSecond].
type PerMinute int

// Limits hold for each daemon by itself.
type Limits struct {
	// Requests is for each token, and FailedSignIns for each address.
	Requests      PerSecond
	FailedSignIns PerMinute
	// StreamsPerToken and Streams bound the event streams that are open at once.
	StreamsPerToken, Streams int
}

// DefaultLimits are well above real use.
var DefaultLimits = Limits{Requests: 20_000, FailedSignIns: 600, StreamsPerToken: 256, Streams: 2048}

// mostBuckets bounds the memory of a limit. The key that has been quiet longest is forgotten.
const mostBuckets = 10_000

// buckets is a token bucket for each key.
type buckets struct {
	size   int
	refill rate.Limit

	mu  sync.Mutex
	all *simplelru.LRU[string, *rate.Limiter]
}

func newBuckets(size int, per time.Duration) *buckets {
	all, _ := simplelru.NewLRU[string, *rate.Limiter](mostBuckets, nil) // Only a size below 1 fails.
	return &buckets{size: size, refill: rate.Limit(float64(size) / per.Seconds()), all: all}
}

// take returns zero if the key is within its limit, and otherwise how long it must wait.
func (b *buckets) take(key string, now time.Time) time.Duration {
	if b.size == 0 {
		return 0
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	bucket, ok := b.all.Get(key)
	if !ok {
		bucket = rate.NewLimiter(b.refill, b.size)
		b.all.Add(key, bucket)
	}
	if bucket.AllowN(now, 1) {
		return 0
	}
	return max(time.Duration((1-bucket.TokensAt(now))/float64(b.refill)*float64(time.Second)), 1)
}

// source is the part of a peer's address that it cannot vary at will: in IPv6, its /64.
func source(remote string) string {
	peer, err := netip.ParseAddrPort(remote)
	if err != nil {
		return remote
	}
	address := peer.Addr().Unmap()
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}

// seats counts the open event streams.
type seats struct {
	mu    sync.Mutex
	taken map[string]int
	all   int
}

func (s *seats) take(token string, limits Limits) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if full(s.taken[token], limits.StreamsPerToken) || full(s.all, limits.Streams) {
		return false
	}
	s.taken[token]++
	s.all++
	return true
}

func full(count, limit int) bool { return limit > 0 && count >= limit }

func (s *seats) leave(token string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all--
	if s.taken[token]--; s.taken[token] == 0 {
		delete(s.taken, token)
	}
}
