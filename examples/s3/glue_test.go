package main

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAnswersToARange(t *testing.T) {
	const shard = "0123456789"
	get := func(off int64, handler http.HandlerFunc) (string, int64, error) {
		server := httptest.NewServer(handler)
		defer server.Close()
		body, size, err := getRange(t.Context(), server.URL, off, 3)
		if err != nil {
			return "", 0, err
		}
		defer body.Close()
		return string(must(io.ReadAll(io.LimitReader(body, min(3, size-off))))), size, nil
	}
	for name, handler := range map[string]http.HandlerFunc{
		"206 and 416": func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(shard))
		},
		"200": func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, shard) },
	} {
		for off, want := range map[int64]string{0: "012", 4: "456", 9: "9", 10: "", 50: ""} {
			got, size, err := get(off, handler)
			require.NoError(t, err, name)
			require.Equal(t, want, got, name)
			require.EqualValues(t, len(shard), size, name)
		}
	}
	for body, isMissing := range map[string]bool{
		"<Error><Code>NoSuchKey</Code></Error>": true, "<Error><Code>NoSuchBucket</Code></Error>": false,
		"<html>no such upstream</html>": false, "": false,
	} {
		_, _, err := get(0, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, http.StatusNotFound) })
		require.Error(t, err)
		require.Equal(t, isMissing, err == fs.ErrNotExist, body)
	}
	_, _, err := get(4, func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Range", "bytes=0-2")
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(shard))
	})
	require.ErrorContains(t, err, "asked for the bytes from 4")
}
