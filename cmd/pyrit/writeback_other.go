//go:build !linux

package main

import "os"

func startWriteback(*os.File) {}
