#include "shorten.h"

/* Haste can only leave the sequence longer, or make it one that does not hang when replayed. */
enum { PATIENCE_MILLISECONDS = 250, MOST_SECONDS = 40 };

static time_t give_up_at;

static bool adopt_if_it_fails(struct record *failed, const struct sequence *candidate)
{
    if (time(NULL) >= give_up_at)
        return false;
    const struct record *record = play_again(candidate, PATIENCE_MILLISECONDS);
    if (record->failure != failed->failure)
        return false;
    *failed = *record;
    return true;
}

static bool drop_steps(struct record *failed, size_t first, size_t count)
{
    static struct sequence candidate;
    candidate.length = 0;
    for (size_t i = 0; i < failed->sequence.length; i++)
        if (i < first || i >= first + count)
            candidate.steps[candidate.length++] = failed->sequence.steps[i];
    return adopt_if_it_fails(failed, &candidate);
}

static bool drop_flag(struct record *failed, size_t index, unsigned flag)
{
    static struct sequence candidate;
    if (index >= failed->sequence.length || !(failed->sequence.steps[index].flags & flag))
        return false;
    candidate = failed->sequence;
    candidate.steps[index].flags &= ~flag;
    return adopt_if_it_fails(failed, &candidate);
}

/* An acquire and its release can only go together. */
static bool drop_pair(struct record *failed, size_t first, size_t second)
{
    static struct sequence candidate;
    const struct step *steps = failed->sequence.steps;
    if (steps[first].lock != steps[second].lock)
        return false;
    candidate.length = 0;
    for (size_t i = 0; i < failed->sequence.length; i++)
        if (i != first && i != second)
            candidate.steps[candidate.length++] = steps[i];
    return adopt_if_it_fails(failed, &candidate);
}

void shorten(struct record *failed)
{
    give_up_at = time(NULL) + MOST_SECONDS;
    const size_t *length = &failed->sequence.length;
    for (bool progress = true; progress;) {
        progress = false;
        for (size_t count = *length / 2; count > 0; count /= 2)
            for (size_t first = 0; first + count < *length;)
                if (drop_steps(failed, first, count))
                    progress = true;
                else
                    first += count;
        for (size_t first = 0; !progress && first < *length; first++)
            for (size_t second = first + 1; !progress && second + 1 < *length; second++)
                progress = drop_pair(failed, first, second);
        for (size_t index = 0; index < *length; index++)
            for (unsigned flag = LG_RECURSIVE; flag <= LG_SPIN; flag *= 2)
                progress |= drop_flag(failed, index, flag);
    }
}
