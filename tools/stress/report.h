/* The two forms of output. Each prints a trial as soon as it has ended. */
#ifndef STRESS_REPORT_H
#define STRESS_REPORT_H

#include "options.h"
#include "result.h"

struct report {
    void (*begin)(const struct options *options);
    void (*trial)(const struct plan *plan, const struct result *result);
    void (*end)(const struct options *options, size_t failed);
};

extern const struct report table_report, json_report;

static inline const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {[HELD] = "ok",
                                        [VIOLATED] = "violation",
                                        [STARVED] = "starved",
                                        [HUNG] = "hang",
                                        [CRASHED] = "crash"};

    return names[verdict];
}

static inline double throughput(const struct result *result)
{
    return result->seconds > 0 ? (double)result->acquisitions / result->seconds : 0;
}

#endif
