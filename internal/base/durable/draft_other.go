//go:build !linux

package durable

import (
	"errors"
	"os"
)

func createUnnamed(string, os.FileMode) *os.File { return nil }

func linkUnnamed(*os.File, string) error { return errors.ErrUnsupported }
