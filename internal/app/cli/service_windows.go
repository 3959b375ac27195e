package cli

import (
	"context"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/eventlog"

	"github.com/longsig/longsig/internal/base/message"
)

// stopTime is what Windows is told that the requests and jobs under way may take.
const stopTime = time.Minute

// runAsService runs the command under the service control manager, if that is what started the process.
func runAsService(args []string) (exit int, ok bool) {
	if !slices.Contains(args, "serve") && !slices.Contains(args, "worker") {
		return 0, false
	}
	service := &windowsService{args: args}
	// Any other process is refused at once. This is surer than a guess from the parent's name.
	if svc.Run("longsig", service) != nil {
		return 0, false
	}
	return service.exit, true
}

type windowsService struct {
	args []string
	exit int
}

// Execute implements [svc.Handler]. Stopping the service is like an interrupt.
func (s *windowsService) Execute(startArgs []string, requests <-chan svc.ChangeRequest, changes chan<- svc.Status) (ownCode bool, code uint32) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	output := &eventWriter{}
	log, err := eventlog.Open(startArgs[0]) // the service's name
	if err == nil {
		defer log.Close()
		output.log = log
	}
	done := make(chan int)
	go func() { done <- Run(ctx, s.args, strings.NewReader(""), output, output) }()
	changes <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
	for {
		select {
		case s.exit = <-done:
			if s.exit != 0 && output.log != nil {
				output.log.Error(failureEvent, message.New("cli.service-failed", s.exit).String())
			}
			return s.exit != 0, uint32(s.exit)
		case request := <-requests:
			if request.Cmd == svc.Stop || request.Cmd == svc.Shutdown {
				changes <- svc.Status{State: svc.StopPending, WaitHint: uint32(stopTime.Milliseconds())}
				cancel()
			} else {
				changes <- request.CurrentStatus
			}
		}
	}
}

// The IDs of the events.
const (
	outputEvent  = 1
	failureEvent = 2
)

// eventWriter makes an event of each write, since a service has no console.
type eventWriter struct{ log *eventlog.Log }

func (w *eventWriter) Write(line []byte) (int, error) {
	text := strings.TrimSpace(strings.ReplaceAll(string(line), "\x00", ""))
	if w.log != nil && text != "" {
		w.log.Info(outputEvent, text) // a full log must not stop the service
	}
	return len(line), nil
}
