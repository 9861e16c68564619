package main

import (
	"context"
	"fmt"
	"io"
	"io/fs"

	"github.com/minio/minio-go/v7"

	"github.com/pyrit/pyrit/shardfile"
)

// A place is a bucket on some endpoint. It holds one shard of each object.
type place struct {
	client minio.Core
	bucket string
}

// source returns the shard under a key.
func (p place) source(key string) shardfile.Source {
	name := p.client.EndpointURL().Host + "/" + p.bucket + "/" + key
	return shardfile.Remote(name, func(ctx context.Context, off, n int64) (body io.ReadCloser, size int64, err error) {
		var options minio.GetObjectOptions
		if err := options.SetRange(off, off+n-1); err != nil {
			return nil, 0, err
		}
		body, _, header, err := p.client.GetObject(ctx, p.bucket, key, options)
		if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
			return nil, 0, fs.ErrNotExist
		} else if err != nil {
			return nil, 0, err
		}
		var first, last int64
		if _, err := fmt.Sscanf(header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &size); err != nil || first != off {
			body.Close()
			return nil, 0, fmt.Errorf("asked for the bytes from %d, and got %q", off, header.Get("Content-Range"))
		}
		return body, size, nil
	})
}

// put stores a shard of a known size in one request, so that the client buffers nothing. S3 takes up to 5 GiB in that way.
func (p place) put(ctx context.Context, key string, body io.Reader, size int64) error {
	_, err := p.client.PutObject(ctx, p.bucket, key, body, size, "", "", minio.PutObjectOptions{DisableContentSha256: true})
	return err
}
