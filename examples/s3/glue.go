package main

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/pyrit/pyrit/shardfile"
)

// A place is a bucket on some endpoint. It holds one shard of each object.
type place struct {
	client minio.Core
	bucket string
}

// source returns the shard under a key. The client only signs the request, since it would call any 404 a missing key.
func (p place) source(key string) shardfile.Source {
	name := p.client.EndpointURL().Host + "/" + p.bucket + "/" + key
	return shardfile.Remote(name, func(ctx context.Context, off, n int64) (io.ReadCloser, int64, error) {
		signed, err := p.client.PresignedGetObject(ctx, p.bucket, key, 15*time.Minute, nil)
		if err != nil {
			return nil, 0, err
		}
		return getRange(ctx, signed.String(), off, n)
	})
}

// getRange is a ranged GET by RFC 9110, section 14.
func getRange(ctx context.Context, url string, off, n int64) (body io.ReadCloser, size int64, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, 0, err
	}
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", off, off+n-1))
	response, err := http.DefaultTransport.RoundTrip(request) // A Client would put the signed URL in its errors.
	if err != nil {
		return nil, 0, err
	}
	if size, err = seekBody(response, off); err != nil {
		response.Body.Close()
		return nil, 0, err
	}
	return response.Body, size, nil
}

// seekBody has the body of a response start at off, and returns the size of the whole shard.
func seekBody(response *http.Response, off int64) (size int64, err error) {
	contentRange := response.Header.Get("Content-Range")
	switch response.StatusCode {
	case http.StatusPartialContent:
		var first, last int64
		if _, err := fmt.Sscanf(contentRange, "bytes %d-%d/%d", &first, &last, &size); err != nil || first != off {
			return 0, fmt.Errorf("asked for the bytes from %d, and got %q", off, contentRange)
		}
		return size, nil
	case http.StatusOK: // A server may ignore the range, and send the whole shard.
		_, err := io.CopyN(io.Discard, response.Body, min(off, response.ContentLength))
		return response.ContentLength, err
	}
	var s3Error struct {
		Code             string
		ActualObjectSize *int64
	}
	xml.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&s3Error) // A proxy's error is no XML.
	switch {
	case response.StatusCode == http.StatusRequestedRangeNotSatisfiable: // The shard ends before off.
		if _, err := fmt.Sscanf(contentRange, "bytes */%d", &size); err == nil {
			return min(size, off), nil
		} else if s3Error.ActualObjectSize != nil {
			return min(*s3Error.ActualObjectSize, off), nil
		}
		return off, nil
	case response.StatusCode == http.StatusNotFound && s3Error.Code == minio.NoSuchKey:
		return 0, fs.ErrNotExist
	}
	return 0, fmt.Errorf("%s %s", response.Status, s3Error.Code)
}

// put stores a shard of a known size in one request, so that the client buffers nothing. S3 takes up to 5 GiB so.
func (p place) put(ctx context.Context, key string, body io.Reader, size int64) error {
	options := minio.PutObjectOptions{DisableContentSha256: true}
	_, err := p.client.PutObject(ctx, p.bucket, key, body, size, "", "", options)
	return err
}

func (p place) remove(ctx context.Context, key string) error {
	return p.client.RemoveObject(ctx, p.bucket, key, minio.RemoveObjectOptions{})
}
