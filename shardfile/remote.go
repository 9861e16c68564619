package shardfile

import (
	"context"
	"io"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
)

// A GetFunc is a ranged GET of one shard. It returns a body with up to n bytes from the offset off on, which
// is empty past the end, and the size of the whole shard. The request and its body must end when ctx is done.
// It may be called concurrently.
//
// An error that wraps [io/fs.ErrNotExist] says that the shard is missing. Any other is a failed read, which is
// never proof of loss. So is a body that ends early, or a size that differs from the one before.
type GetFunc func(ctx context.Context, off, n int64) (body io.ReadCloser, size int64, err error)

// Remote returns a Source for a shard on a server. Errors call it by name. Pass it on as it is:
// wrapped in another Source, it makes a request for every read, and cannot be cancelled.
//
// A call that reads in order keeps one request open for each shard. Every body is closed, and a request that
// is no longer wanted is cancelled. If all sources are Remotes, even the calls without a context are parallel.
//
// A request times out after 15 s without a byte. A server that fails is not asked again in that call while
// others will do. If none will, it gets three tries, with a backoff that spreads them over at least a second.
func Remote(name string, get GetFunc) Source { return &fetch.Remote{Called: name, Get: get} }

// usualParallel returns how many sources a call without a context waits for at once.
func usualParallel(sources []Source) int {
	for _, source := range sources {
		if _, isRemote := source.(*fetch.Remote); !isRemote && source != nil {
			return 1
		}
	}
	return len(sources)
}
