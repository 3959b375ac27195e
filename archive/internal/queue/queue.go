// Package queue shares numbered shards of work among processes, through the
// River job queue in PostgreSQL.
//
// A job says only which shard to look at, so losing or repeating one is
// harmless. Whoever works on a shard holds an advisory lock, which PostgreSQL
// frees when that process dies; the shard's next job then takes over.
package queue

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

const (
	name = "longsig_archive"
	// concurrency is for one process. Most of a job's time goes on waiting for authorities.
	concurrency = 4
	// jobTimeout is generous, as a job may have to read a whole archive.
	jobTimeout = 7 * 24 * time.Hour
	// migrationLock is no shard's number.
	migrationLock = -1
	lockKey       = `hashtext(current_schema() || '.` + name + `'), $1`
)

type job struct {
	Shard int `json:"shard"`
}

func (job) Kind() string { return name + "_renew" }

// Queue is one process's part in the work.
type Queue struct{ client *river.Client[pgx.Tx] }

// Start creates or migrates the queue's tables, and runs jobs until ctx ends.
func Start(ctx context.Context, pool *pgxpool.Pool, work func(ctx context.Context, shard int)) (*Queue, error) {
	driver, quiet := riverpgxv5.New(pool), slog.New(slog.DiscardHandler)
	err := locked(ctx, pool, `SELECT true FROM pg_advisory_lock(`+lockKey+`)`, migrationLock, func() error {
		migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet})
		if err == nil {
			_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("setting up the job queue: %w", err)
	}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, j *river.Job[job]) error {
		return locked(ctx, pool, `SELECT pg_try_advisory_lock(`+lockKey+`)`, j.Args.Shard, func() error {
			work(ctx, j.Args.Shard)
			return nil
		})
	}))
	client, err := river.NewClient(driver, &river.Config{
		Queues: map[string]river.QueueConfig{name: {MaxWorkers: concurrency}}, Workers: workers, Logger: quiet,
		MaxAttempts: 1, JobTimeout: jobTimeout, RescueStuckJobsAfter: jobTimeout + time.Hour,
	})
	if err == nil {
		err = client.Start(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("starting the job queue: %w", err)
	}
	return &Queue{client}, nil
}

// locked does work if the query gets its lock.
func locked(ctx context.Context, pool *pgxpool.Pool, query string, key int, work func() error) error {
	pooled, err := pool.Acquire(ctx)
	if err != nil {
		return err
	}
	// Closing the connection frees the lock, even after ctx has ended.
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))
	var held bool
	if err := conn.QueryRow(ctx, query, key).Scan(&held); err != nil || !held {
		return err
	}
	return work()
}

// Add asks for a job on a shard, unless one was asked for in the same period.
func (q *Queue) Add(ctx context.Context, shard int, period time.Duration) error {
	unique := river.UniqueOpts{ByArgs: true, ByPeriod: max(period, time.Second)}
	_, err := q.client.Insert(ctx, job{shard}, &river.InsertOpts{Queue: name, UniqueOpts: unique})
	return err
}

// Wait returns when the context of Start has ended and all jobs have stopped.
func (q *Queue) Wait() { <-q.client.Stopped() }
