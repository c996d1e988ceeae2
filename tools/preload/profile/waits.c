#include "waits.h"

#include "../reporting/kernel.h"
#include "lives.h"
#include "places.h"
#include "stacks.h"
#include "support/text.h"

#include <errno.h>
#include <unistd.h>

/* Beyond so many from one stack, locks without a name share a tally. */
enum { LOCKS_OF_A_STACK = 256 };

/* A signal handler's wait is not recorded while the thread records another. */
static THREAD_LOCAL volatile bool is_recording;

void profile_set_up(struct profile *shared)
{
    profile = shared;
    if (profile == NULL)
        return;
    profile_process = kernel_identity(getpid());
    profile_retire_process(profile, profile_process, profile_now());
    places_set_up();
    stacks_set_up();
    lives_set_up();
    lives_begin();
}

void profile_after_fork(void)
{
    /* Both the wrapper of fork and its handler come here. */
    if (profile == NULL || profile_process == kernel_identity(getpid()))
        return;
    profile_process = kernel_identity(getpid());
    lives_begin();
}

static void describe(struct profile_tally *tally, const struct profile_wait *wait)
{
    struct text name = text_in(tally->name, sizeof tally->name);
    struct text algorithm = text_in(tally->algorithm, sizeof tally->algorithm);
    lgi_text_add(&name, wait->name != NULL ? wait->name : "");
    lgi_text_add(&algorithm, wait->algorithm != NULL ? wait->algorithm : "");
    tally->type = wait->type;
}

/* Single locks leave half of the table to the tallies that locks share. */
static bool has_room(uint32_t stack, bool is_nameless)
{
    return PROFILE_LOAD(profile->single_locks) < PROFILE_TALLIES / 2 &&
           PROFILE_LOAD(profile->stacks[stack].locks) < (is_nameless ? 1 : 4) * LOCKS_OF_A_STACK;
}

static uint32_t find_tally(const struct profile_wait *wait, uint32_t stack)
{
    /* A variable is the same lock in every process; another address is not. */
    struct profile_place lock = places_locate((uintptr_t)wait->lock);
    uint64_t kind = profile_mix_string(profile_mix(1, wait->type), wait->name);
    uint64_t scope = lock.module != 0 ? lock.module : profile_process << 8;
    uint64_t identity = profile_mix(profile_mix(kind, scope), lock.offset) | 1;
    bool is_new = false, may_add = has_room(stack, lock.module == 0 && wait->name == NULL);
    uint32_t index = profile_find(profile->tally_keys, PROFILE_TALLIES,
                                  profile_mix(identity, stack), may_add ? &is_new : NULL);
    if (index == 0) {
        identity = 0;
        index = profile_find(profile->tally_keys, PROFILE_TALLIES,
                             profile_mix(profile_mix(kind, lock.module), stack), &is_new);
    }
    if (is_new) {
        struct profile_tally *tally = &profile->tallies[index];
        describe(tally, wait);
        tally->identity = identity;
        tally->lock = lock;
        tally->stack = stack;
        PROFILE_ADD(profile->single_locks, identity != 0);
        PROFILE_ADD(profile->stacks[stack].locks, identity != 0);
    }
    return index == 0 && wait->type == PROFILE_CONDITION ? PROFILE_TALLIES : index;
}

static void record(struct profile_thread *own, const struct profile_wait *wait)
{
    uint32_t tally = find_tally(wait, stacks_find(wait->call));
    if (tally != PROFILE_LOAD(own->tally)) {
        profile_send(profile, own);
        PROFILE_STORE(own->tally, tally);
    }
    PROFILE_STORE(own->waiting_since, profile_now());
}

void profile_begin(const struct profile_wait *wait)
{
    if (is_recording)
        return;
    profile_end();
    is_recording = true;
    int saved_errno = errno;
    if (lives_own == NULL)
        lives_begin();
    if (lives_own != NULL)
        record(lives_own, wait);
    errno = saved_errno;
    is_recording = false;
}

void profile_end(void)
{
    struct profile_thread *own = lives_own;
    if (own != NULL && PROFILE_LOAD(own->waiting_since) != 0)
        profile_end_wait(own, profile_now());
}
