package shardfile

import (
	"sync"
	"sync/atomic"
)

// A background is some goroutines that a call waits for. A panic in one reaches whoever waits.
type background struct {
	running  sync.WaitGroup
	panicked atomic.Pointer[any]
}

func (b *background) start(work func()) {
	b.running.Add(1)
	go func() {
		defer b.running.Done()
		defer func() {
			if value := recover(); value != nil {
				b.panicked.CompareAndSwap(nil, &value)
			}
		}()
		work()
	}()
}

func (b *background) wait() {
	b.running.Wait()
	if value := b.panicked.Swap(nil); value != nil {
		panic(*value)
	}
}
