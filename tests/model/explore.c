#include "explore.h"

#include "client.h"

#include <stdio.h>

static struct effort effort_for(const struct job *job)
{
    struct effort effort = job->effort;
    if (job->scenario->flags & LONG) {
        effort.depth -= effort.depth > 0;
        effort.random_schedules *= 2;
    } else if (scenario_threads(job->scenario) == 2) {
        effort.depth++;
    }
    return effort;
}

static void print_schedule(const struct job *job)
{
    const char *name = job->protocol->info.name;
    printf("%s, scenario %s (%s):\n", name, job->scenario->name, job->scenario->script);
    schedule.tracing = true;
    search_repeat();
    client_run(job->protocol, job->scenario, job->survey);
    schedule.tracing = false;
}

bool explore(const struct job *job, struct outcome *outcome)
{
    if (!scenario_suits(job->scenario, job->protocol))
        return true;
    schedule.tolerated = job->survey ? FOUND_EXCLUSION | FOUND_RACE | FOUND_BAD_RESULT : 0;
    for (search_begin(effort_for(job)); search_next();) {
        client_run(job->protocol, job->scenario, job->survey);
        ++*(search_is_random() ? &outcome->random : &outcome->systematic);
        outcome->findings |= schedule.findings;
        if (schedule.findings & job->stop_at) {
            if (job->print_schedule)
                print_schedule(job);
            return false;
        }
    }
    return true;
}
