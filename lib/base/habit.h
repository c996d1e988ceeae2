/*
 * What a holder learns from its waits: whether spinning pays, and whether competing does.
 * Shared with the tools.
 */
#ifndef LG_HABIT_H
#define LG_HABIT_H

#include "os.h"

/* Outlasts a wake-up, or two threads that had slept once would keep each other sleeping. */
#define SPIN_TIME (30 * MICROSECOND)
/* A cache miss: between two waits this close, there was no work worth overlapping. */
#define COLLISION_GAP (MICROSECOND / 10)
#define LONGEST_COLLISION_GAP (5 * MICROSECOND)
/* About the shortest sleep that the kernel's timers give. */
#define NAP (50 * MICROSECOND)
/* Takes some sixty collisions, which waste about as much time as one nap in vain. */
#ifndef SCORE_TO_STAND_ASIDE
#define SCORE_TO_STAND_ASIDE 224
#endif

struct spin_habit {
    uint8_t failed_spins; /* in a row */
    uint8_t spins_to_skip;
};

struct wait_habit {
    uint32_t calm_after, turn_began; /* low bits of the monotonic clock */
    uint8_t collision_score;
    struct spin_habit spins;
    bool spin_only;
};

static inline bool skips_spin(struct spin_habit *habit)
{
    if (habit->spins_to_skip == 0)
        return false;
    habit->spins_to_skip--;
    return true;
}

static inline bool should_spin(struct spin_habit *habit)
{
    return !skips_spin(habit) && lgi_os_cpus() > 1;
}

/* A spin in vain may keep the holder off a CPU, so each doubles the waits that go without. */
static inline bool learn_from_spin(struct spin_habit *habit, bool succeeded)
{
    if (succeeded)
        habit->failed_spins = 0;
    else if (habit->failed_spins < 8)
        habit->failed_spins++;
    habit->spins_to_skip = (uint8_t)((1U << habit->failed_spins) / 2);
    return succeeded;
}

/* While this thread backed off, its rival ran undisturbed, and so will this one for as long. */
static inline void note_wait(struct wait_habit *habit, int64_t began, int64_t now, int64_t gap)
{
    habit->calm_after = (uint32_t)(now + least(gap + 2 * (now - began), LONGEST_COLLISION_GAP));
}

/*
 * Call it when a wait begins. Threads that do little but take the lock are faster one after the
 * other than together, so one of them had better stand aside. A collision counts for four calm
 * waits, as the other thread's back-off makes many gaps look calm.
 */
static inline bool keeps_colliding(struct wait_habit *habit, int64_t now)
{
    if (habit->calm_after - (uint32_t)now > LONGEST_COLLISION_GAP) {
        if (habit->collision_score > 0)
            habit->collision_score--;
        return false;
    }
    if (habit->collision_score < SCORE_TO_STAND_ASIDE + 16)
        habit->collision_score += 4;
    return habit->collision_score >= SCORE_TO_STAND_ASIDE;
}

#endif
