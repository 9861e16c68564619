// S3 keeps objects as shard files in several buckets, which may be on different endpoints.
//
//	export AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=...
//	s3 [-m 2] put FILE   BUCKET-URL...    # the object gets the file's name
//	s3 get NAME          BUCKET-URL...    # to standard output
//	s3 repair NAME       BUCKET-URL...
//	s3 serve ADDRESS     BUCKET-URL...    # over HTTP, with ranges
//
// A bucket's URL is like https://s3.example.com/bucket. The directory that -catalog names stands in for a
// store's database, and has the key and the Info of each object. All that is particular to S3 is in glue.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/pyrit/pyrit"
)

func main() {
	m := flag.Int("m", 2, "the number of parity shards")
	region := flag.String("region", "us-east-1", "the buckets' region")
	dir := flag.String("catalog", "catalog", "the directory that lists the objects")
	flag.Parse()
	if flag.NArg() < 3 {
		log.Fatal("usage: s3 [-m 2] put FILE | get NAME | repair NAME | serve ADDRESS, and then the buckets' URLs")
	}
	s := store{catalog: &catalog{dir: *dir}, m: *m, patience: 10 * time.Second}
	for _, bucket := range flag.Args()[2:] {
		p, err := newPlace(bucket, *region, os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"))
		if err != nil {
			log.Fatal(err)
		}
		s.places = append(s.places, p)
	}
	failed, err := s.run(context.Background(), flag.Arg(0), flag.Arg(1), os.Stdout)
	for _, failure := range failed {
		log.Print("left to repair: ", failure)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func newPlace(bucketURL, region, accessKey, secretKey string) (place, error) {
	u, err := url.Parse(bucketURL)
	if err != nil {
		return place{}, err
	}
	client, err := minio.NewCore(u.Host, &minio.Options{
		Creds:      credentials.NewStaticV4(accessKey, secretKey, ""),
		Secure:     u.Scheme != "http",
		Region:     region, // Without it, the client asks for it first.
		MaxRetries: 1,      // Parity is quicker than another try.
	})
	if err != nil {
		return place{}, err
	}
	return place{*client, strings.Trim(u.Path, "/")}, nil
}

func (s store) run(ctx context.Context, command, argument string, out io.Writer) ([]*pyrit.ShardError, error) {
	switch command {
	case "put":
		file, err := os.Open(argument)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil {
			return nil, err
		}
		return s.put(ctx, filepath.Base(argument), file, info.Size())
	case "get":
		object, err := s.get(ctx, argument)
		if err != nil {
			return nil, err
		}
		defer object.Close()
		_, err = io.Copy(out, object)
		return nil, err
	case "repair":
		needed, failed, err := s.repair(ctx, argument)
		fmt.Fprintln(out, "shards that needed repair:", needed)
		return failed, err
	case "serve":
		return nil, http.ListenAndServe(argument, s)
	}
	return nil, errors.New("the command must be put, get, repair or serve")
}
