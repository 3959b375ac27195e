// Longsig signs, time-stamps, extends, renews and verifies electronic
// signatures, and keeps them provable for decades. Run `longsig help`.
package main

import (
	"os"

	"github.com/longsig/longsig/internal/app/cli"
)

func main() { os.Exit(cli.Main()) }
