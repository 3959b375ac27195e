package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// output runs a program, demands success, and returns all that it printed.
func (b *bench) output(args ...string) (string, error) {
	out, _, err := b.timed(args)
	return out, err
}

// timed sends the output to a file, so that reading it takes nothing from the program.
func (b *bench) timed(args []string) (string, cost, error) {
	file, err := os.Create(b.path("output"))
	if err != nil {
		return "", cost{}, err
	}
	defer file.Close()
	cmd := exec.CommandContext(b.ctx, args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr = file, file
	start := time.Now()
	failure := cmd.Run()
	took := cost{wall: time.Since(start)}
	state := cmd.ProcessState
	if state != nil {
		took.cpu = state.UserTime() + state.SystemTime()
	}
	out, err := os.ReadFile(file.Name())
	if failure != nil {
		err = fmt.Errorf("%s: %w\n%.2000s", strings.Join(args, " "), failure, out)
	}
	return string(out), took, err
}

// A process is a command line, and what it must print each time.
type process struct {
	args []string
	want string
	runs int
}

// usage is what a whole process takes.
type usage struct {
	time   cost
	memory int64 // the peak resident size, in bytes
}

func (b *bench) checked(p process, prefix ...string) (cost, error) {
	out, took, err := b.timed(slices.Concat(prefix, p.args))
	if err == nil && !strings.Contains(out, p.want) {
		err = fmt.Errorf("%s did not say %q:\n%.2000s", p.args[0], p.want, out)
	}
	return took, err
}

// peakMemory goes through GNU time, because Linux counts this process's own
// peak towards a child that it starts directly.
func (b *bench) peakMemory(p process) (int64, error) {
	note := b.path("memory")
	if _, err := b.checked(p, "time", "-f", "%M", "-o", note); err != nil {
		return 0, err
	}
	text, err := os.ReadFile(note)
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64)
	return kibibytes << 10, err
}

// race runs each process once for its memory, which also fills the page cache,
// and then the two by turns for their median times.
func (b *bench) race(ours, theirs process) (our, their usage, err error) {
	our.memory, err = b.peakMemory(ours)
	if err != nil {
		return our, their, err
	}
	their.memory, err = b.peakMemory(theirs)
	if err != nil {
		return our, their, err
	}
	var times [2][]cost
	for round := range max(ours.runs, theirs.runs) {
		for side, p := range []process{ours, theirs} {
			if round >= p.runs || b.quick && round >= p.runs/3 {
				continue
			}
			took, err := b.checked(p)
			if err != nil {
				return our, their, err
			}
			times[side] = append(times[side], took)
		}
	}
	our.time, their.time = median(times[0]), median(times[1])
	return our, their, nil
}

// verifying is the command that verifies offline under the root.
func (b *bench) verifying(runs int, args ...string) process {
	return process{slices.Concat([]string{b.command, "verify", "--offline", "--json", "--trust", b.anchor}, args), passed, runs}
}

// noteProgram keeps the name and version with which a program's answer starts.
func (b *bench) noteProgram(args ...string) error {
	out, err := b.output(args...)
	words := strings.Fields(out)
	if err == nil && len(words) >= 2 {
		b.noteVersion(words[0] + " " + words[1])
	}
	return err
}
