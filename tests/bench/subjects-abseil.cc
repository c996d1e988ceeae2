#ifndef NDEBUG
#define NDEBUG
#endif

#include <absl/synchronization/mutex.h>
#include <new>

#include "loops.h"

static APART absl::CondVar condition;

static void peer_init(void *lock, const struct load *)
{
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    new (lock) absl::Mutex;
}

static void peer_wait(void *lock)
{
    condition.Wait(static_cast<absl::Mutex *>(lock));
}

static void peer_signal(void *)
{
    condition.Signal();
}

CALL(peer, acquire, absl::Mutex, lock->Lock())
CALL(peer, release, absl::Mutex, lock->Unlock())
CALL(peer_read, acquire, absl::Mutex, lock->ReaderLock())
CALL(peer_read, release, absl::Mutex, lock->ReaderUnlock())
PING_PONG_LOOP(peer)
SUBJECT(peer, "abseil", absl::Mutex, peer_read, peer_ping_pong);

const struct subject *const abseil_subjects[] = {&peer_subject, nullptr};
