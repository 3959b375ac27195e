//go:build unix && !linux

package durable

import "os"

func copyAttributes(*os.File, string) {}
