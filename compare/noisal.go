//go:build !isal

package main

const isalVersion = ""

func isalEntrants(*stripes, string) []entrant { return nil }
